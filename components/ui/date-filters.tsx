import { useText } from '@/components/host/text';
import { TypedFilter } from './filters';
import { edgeOfDay } from './format';

/** Whole days in the viewer's zone, as the API's range. A date that is not one goes as it is, to be refused. */
export const rangeOf = ({ from, to }: { from: string; to: string }) => ({
  start_date: edgeOfDay(from, 'start') ?? from,
  end_date: edgeOfDay(to, 'end') ?? to,
});

export function DateFilters() {
  const t = useText();
  return (
    <>
      <TypedFilter type="date" label={t('From')} name="from" />
      <TypedFilter type="date" label={t('To')} name="to" />
    </>
  );
}
