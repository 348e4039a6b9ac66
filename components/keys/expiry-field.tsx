import { useText } from '@/components/host/text';
import { Field, Input, Select } from '@/components/ui/field';
import { edgeOfDay } from '@/components/ui/format';
import { refusal } from './rules';

export interface Expiry {
  /** A number of days, `date` or `never`. */
  choice: string;
  date: string;
}

export const USUAL_EXPIRY: Expiry = { choice: '90', date: '' };

export function readExpiry({ choice, date }: Expiry) {
  if (choice === 'never') return { expires_at: null };
  if (choice !== 'date') return { expires_in_days: Number(choice) };
  const end = edgeOfDay(date, 'end');
  if (!end) throw refusal('expires_at', 'must be a date');
  return { expires_at: end };
}

interface ExpiryFieldProps {
  value: Expiry;
  onChange: (expiry: Expiry) => void;
  error?: string;
}

export function ExpiryField({ value, onChange, error }: ExpiryFieldProps) {
  const t = useText();
  const onDate = value.choice === 'date';
  return (
    <div className="grid grid-cols-1 gap-x-2 gap-y-4 sm:grid-cols-2">
      <Field label={t('Expiry')} hint={value.choice === 'never' && t('It works until somebody revokes it.')}>
        <Select value={value.choice} onChange={({ target }) => onChange({ ...value, choice: target.value })}>
          {[7, 30, 60, 90, 180, 365].map((days) => (
            <option key={days} value={days}>
              {t('{count} days', { count: days })}
            </option>
          ))}
          <option value="date">{t('On a date')}</option>
          <option value="never">{t('Never')}</option>
        </Select>
      </Field>
      {(onDate || error) && (
        <Field label={t('Last day')} hint={t('It works through this day, in your time zone.')} error={error}>
          <Input
            type="date"
            required={onDate}
            value={value.date}
            onChange={({ target }) => onChange({ choice: 'date', date: target.value })}
          />
        </Field>
      )}
    </div>
  );
}
