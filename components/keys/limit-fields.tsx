import { Plus, X } from 'lucide-react';
import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import { Button } from '@/components/ui/button';
import { FieldGroup, Input, Select } from '@/components/ui/field';
import { BUDGET_PERIODS, type Per, PERS } from '@/lib/base/limits';
import { type LimitDraft, NEW_LIMIT, PER_TEXT } from './limits';
import { MeterField } from './meter-field';

const KINDS = {
  limits: { pers: PERS, row: phrase('Limit {count}'), add: phrase('Add a limit') },
  budgets: { pers: BUDGET_PERIODS, row: phrase('Budget {count}'), add: phrase('Add a budget') },
};

interface LimitFieldsProps {
  /** The request's field. */
  name?: keyof typeof KINDS;
  /** Those to choose from. Without them, a meter is typed. */
  meters?: string[];
  label: string;
  hint: string;
  value: LimitDraft[];
  onChange: (limits: LimitDraft[]) => void;
}

export function LimitFields({ name = 'limits', meters, value, onChange, ...group }: LimitFieldsProps) {
  const t = useText();
  const { pers, row, add } = KINDS[name];
  const change = (place: number, edit: Partial<LimitDraft>) =>
    onChange(value.map((draft, index) => (index === place ? { ...draft, ...edit } : draft)));
  return (
    <FieldGroup name={name} {...group}>
      <div className="grid grid-cols-1 gap-2">
        {value.map(({ limit, per, ...meter }, place) => (
          <div
            key={place}
            role="group"
            aria-label={t(row, { count: place + 1 })}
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
            <MeterField known={meters} value={meter} onChange={(edit) => change(place, edit)} />
            <Select
              aria-label={t('Per')}
              options={pers.map((each) => [each, t(PER_TEXT[each])])}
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
        <Button size="small" className="justify-self-start" onClick={() => onChange([...value, NEW_LIMIT])}>
          <Plus aria-hidden />
          {t(add)}
        </Button>
      </div>
    </FieldGroup>
  );
}
