import { Plus, X } from 'lucide-react';
import { useText } from '@/components/host/text';
import { Button } from '@/components/ui/button';
import { FieldGroup, Input, Select } from '@/components/ui/field';
import type { Per } from '@/lib/base/limits';
import { type LimitDraft, PER_TEXT } from './limits';

interface LimitFieldsProps {
  label: string;
  hint: string;
  value: LimitDraft[];
  onChange: (limits: LimitDraft[]) => void;
}

export function LimitFields({ value, onChange, ...group }: LimitFieldsProps) {
  const t = useText();
  const change = (place: number, edit: Partial<LimitDraft>) =>
    onChange(value.map((draft, index) => (index === place ? { ...draft, ...edit } : draft)));
  return (
    <FieldGroup name="limits" {...group}>
      <div className="grid grid-cols-1 gap-2">
        {value.map(({ meter, limit, per }, place) => (
          <div
            key={place}
            role="group"
            aria-label={t('Limit {count}', { count: place + 1 })}
            className="grid grid-cols-[1fr_auto] gap-2 max-sm:rounded-md max-sm:border max-sm:p-2 sm:grid-cols-[1fr_1fr_1fr_auto] max-sm:*:not-last:col-start-1"
          >
            <Input
              aria-label={t('Amount')}
              placeholder="1000"
              inputMode="numeric"
              required
              value={limit}
              onValue={(limit) => change(place, { limit })}
            />
            <Input
              aria-label={t('Meter')}
              autoCapitalize="off"
              required
              value={meter}
              onValue={(meter) => change(place, { meter })}
            />
            <Select
              aria-label={t('Per')}
              options={t.options(PER_TEXT)}
              value={per}
              onValue={(per) => change(place, { per: per as Per })}
            />
            <Button
              variant="ghost"
              aria-label={t('Remove')}
              onClick={() => onChange(value.filter((_, index) => index !== place))}
            >
              <X aria-hidden />
            </Button>
          </div>
        ))}
        <Button
          size="small"
          className="justify-self-start"
          onClick={() => onChange([...value, { meter: 'requests', limit: '', per: 'month' }])}
        >
          <Plus aria-hidden />
          {t('Add a limit')}
        </Button>
      </div>
    </FieldGroup>
  );
}
