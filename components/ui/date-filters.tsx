import { useText } from '@/components/host/text';
import { TypedFilter } from './filters';
import { edgeOfDay } from './format';

interface Days {
  from: string;
  to: string;
}

/** Whole days in the viewer's zone, as the API's range. A date that is not one goes as it is, to be refused. */
export const rangeOf = ({ from, to }: Days) => ({
  start_date: edgeOfDay(from, 'start') ?? from,
  end_date: edgeOfDay(to, 'end') ?? to,
});

export function DateFilters({ value, onChange }: { value: Days; onChange: (days: Partial<Days>) => void }) {
  const t = useText();
  return (
    <>
      <TypedFilter type="date" label={t('From')} value={value.from} onChange={(from) => onChange({ from })} />
      <TypedFilter type="date" label={t('To')} value={value.to} onChange={(to) => onChange({ to })} />
    </>
  );
}
