import { useText } from '@/components/host/text';
import { Input, Select } from '@/components/ui/field';
import type { LimitDraft } from './limits';

type Meter = Pick<LimitDraft, 'meter' | 'typed'>;

/** A meter's name, typed, or chosen from the `known` ones. */
export function MeterField({
  known,
  value: { meter, typed },
  onChange,
}: {
  known?: string[];
  value: Meter;
  onChange: (edit: Meter) => void;
}) {
  const t = useText();
  const input = (label: string) => (
    <Input
      aria-label={label}
      autoCapitalize="off"
      required
      value={meter}
      onValue={(meter) => onChange({ meter })}
    />
  );
  if (!known) return input(t('Meter'));
  return (
    <div className="grid grid-cols-1 gap-2">
      <Select
        aria-label={t('Meter')}
        options={[...known.map((name) => [name, t(name)]), ['', t('Another…')]]}
        value={typed ? '' : meter}
        onValue={(meter) => onChange({ meter, typed: meter === '' })}
      />
      {typed && input(t('Its name'))}
    </div>
  );
}
