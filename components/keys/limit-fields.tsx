import { Plus, X } from 'lucide-react';
import { Fragment } from 'react';
import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import { Button } from '@/components/ui/button';
import { FieldGroup, Input, Select, useFieldError } from '@/components/ui/field';
import { BUDGET_PERIODS, type Per, PERS } from '@/lib/platform/base/limits';
import { type LimitDraft, NEW_LIMIT, PER_TEXT } from './limits';
import { MeterField, NewMeterNotice, useKnownMeters } from './meter-field';

const KINDS = {
  limits: { pers: PERS, row: phrase('Limit {count}'), add: phrase('Add a limit') },
  budgets: { pers: BUDGET_PERIODS, row: phrase('Budget {count}'), add: phrase('Add a budget') },
};

interface LimitRowProps {
  /** The request's field, and this limit's place in it. */
  name: keyof typeof KINDS;
  place: number;
  meters?: string[];
  value: LimitDraft;
  onChange: (limit: LimitDraft) => void;
  onRemove: () => void;
}

function LimitRow({ name, place, meters, value, onChange, onRemove }: LimitRowProps) {
  const t = useText();
  const { pers, row } = KINDS[name];
  const amountError = useFieldError(`${name}.${place}.limit`);
  return (
    <div
      role="group"
      aria-label={t(row, { count: place + 1 })}
      className="grid grid-cols-[1fr_auto] gap-2 max-sm:rounded-md max-sm:border max-sm:p-2 sm:grid-cols-[1fr_1fr_1fr_auto] max-sm:*:not-last:col-start-1"
    >
      <Input
        aria-label={t('Amount')}
        aria-invalid={Boolean(amountError)}
        placeholder="1000"
        inputMode="numeric"
        required
        value={value.limit}
        onValue={(limit) => onChange({ ...value, limit })}
      />
      <MeterField
        label={t('Meter')}
        choices={meters}
        value={value}
        onChange={(meter) => onChange({ ...value, ...meter })}
      />
      <Select
        aria-label={t('Per')}
        options={pers.map((each) => [each, t(PER_TEXT[each])])}
        value={value.per}
        onValue={(per) => onChange({ ...value, per: per as Per })}
      />
      <Button variant="ghost" aria-label={t('Remove')} onClick={onRemove}>
        <X aria-hidden />
      </Button>
    </div>
  );
}

interface LimitFieldsProps {
  /** The request's field. */
  name?: keyof typeof KINDS;
  /** Whose meters are offered, as the API takes it. */
  owner: string | undefined;
  /** A known meter to leave out of the choices. */
  unlisted?: string;
  label: string;
  hint: string;
  value: LimitDraft[];
  onChange: (limits: LimitDraft[]) => void;
}

export function LimitFields({
  name = 'limits',
  owner,
  unlisted,
  value,
  onChange,
  ...group
}: LimitFieldsProps) {
  const t = useText();
  const known = useKnownMeters(owner, value.length > 0);
  return (
    <FieldGroup name={name} {...group}>
      <div className="grid grid-cols-1 gap-2">
        {value.map((draft, place) => (
          <Fragment key={place}>
            <LimitRow
              name={name}
              place={place}
              meters={known?.filter((meter) => meter !== unlisted)}
              value={draft}
              onChange={(changed) => onChange(value.with(place, changed))}
              onRemove={() => onChange(value.toSpliced(place, 1))}
            />
            <NewMeterNotice meter={draft.meter} known={known} />
          </Fragment>
        ))}
        <Button size="small" className="justify-self-start" onClick={() => onChange([...value, NEW_LIMIT])}>
          <Plus aria-hidden />
          {t(KINDS[name].add)}
        </Button>
      </div>
    </FieldGroup>
  );
}
