'use client';

import type { FieldErrors } from '@/components/api/form-dialog';
import { useMe } from '@/components/api/hooks';
import { Field, Input, Select, Textarea } from '@/components/ui/field';
import { formatNumber } from '@/components/ui/format';
import { QUOTA_PERIODS, type RuleField, type RulesDraft } from './rules';

interface RuleFieldsProps {
  value: RulesDraft;
  onChange: (draft: RulesDraft) => void;
  errors: FieldErrors<RuleField>;
  open?: boolean;
}

export function RuleFields({ value, onChange, errors, open }: RuleFieldsProps) {
  const usualLimit = useMe().data?.defaults.rate_limit_per_minute;
  const bind = (name: keyof RulesDraft) => ({
    value: value[name],
    onChange: ({ target }: { target: { value: string } }) => onChange({ ...value, [name]: target.value }),
  });
  return (
    <details open={open}>
      <summary className="cursor-pointer rounded-xs font-medium">
        Advanced <span className="font-normal text-muted">· addresses, limits and metadata</span>
      </summary>
      <div className="mt-4 grid grid-cols-1 gap-4">
        <Field
          label="Allowed addresses"
          hint="IP addresses or CIDR ranges, one a line. Empty allows every address."
          error={errors.allowed_ips}
        >
          <Textarea placeholder="203.0.113.0/24" {...bind('allowed_ips')} />
        </Field>
        <Field
          label="Rate limit"
          hint={`Requests a minute.${usualLimit ? ` Empty means the default, ${formatNumber(usualLimit)}.` : ''}`}
          error={errors.rate_limit_per_minute}
        >
          <Input inputMode="numeric" {...bind('rate_limit_per_minute')} />
        </Field>
        <div className="grid grid-cols-2 gap-3">
          <Field label="Quota" hint="Empty means no quota." error={errors.quota}>
            <Input inputMode="numeric" {...bind('quota')} />
          </Field>
          <Field label="Period" hint="Days and months are in UTC.">
            <Select {...bind('period')}>
              {Object.entries(QUOTA_PERIODS).map(([period, text]) => (
                <option key={period} value={period}>
                  {text}
                </option>
              ))}
            </Select>
          </Field>
        </div>
        <Field
          label="Metadata"
          hint="A JSON object that your routes receive with the key."
          error={errors.metadata}
        >
          <Textarea placeholder='{"team": "billing"}' {...bind('metadata')} />
        </Field>
      </div>
    </details>
  );
}
