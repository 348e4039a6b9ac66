import { useState } from 'react';
import { callApi } from '@/components/api/client';
import { FormDialog } from '@/components/api/form-dialog';
import { LimitFields } from '@/components/keys/limit-fields';
import { draftLimits, readLimits } from '@/components/keys/limits';
import { refusal } from '@/components/keys/rules';
import { Field, Input, Select } from '@/components/ui/field';
import { edgeOfDay } from '@/components/ui/format';
import { type OwnerDialogProps, ownerUrl } from './owner-dialogs';
import { usePlans } from './plan-dialog';

export function OwnerPlanDialog({ owner, onChanged, onClose }: OwnerDialogProps) {
  const plans = usePlans().data?.plans ?? [];
  const [plan, setPlan] = useState(owner.assigned_plan ?? '');
  const [limits, setLimits] = useState(draftLimits(owner.own_limits));
  const [anchor, setAnchor] = useState(owner.billing_anchor ?? '');
  const usual = owner.type !== 'system' && plans.find((each) => each.default)?.name;
  const unassigned = ['', usual ? `The default (${usual})` : 'None'];
  async function save() {
    await callApi('PATCH', ownerUrl(owner.id), {
      plan: plan || null,
      limits: readLimits(limits),
      billing_anchor: anchor.trim() || null,
    });
    await onChanged();
    onClose();
  }
  return (
    <FormDialog
      title="Change the plan"
      description="It holds from the next request, and what has been spent still counts."
      submitLabel="Save changes"
      onSubmit={save}
      onClose={onClose}
    >
      <Field label="Plan" name="plan">
        <Select
          options={[unassigned, ...plans.map(({ name }) => [name, name])]}
          value={plan}
          onValue={setPlan}
        />
      </Field>
      <LimitFields
        label="Its own limits"
        hint="Each replaces the plan's of the same meter and period."
        value={limits}
        onChange={setLimits}
      />
      <Field
        label="Billing anchor"
        hint="When its months start, in UTC. Empty means on the 1st."
        name="billing_anchor"
      >
        <Input placeholder="2030-01-15" value={anchor} onValue={setAnchor} />
      </Field>
    </FormDialog>
  );
}

export function CreditsDialog({ owner, onChanged, onClose }: OwnerDialogProps) {
  const [meter, setMeter] = useState('requests');
  const [amount, setAmount] = useState('');
  const [lastDay, setLastDay] = useState('');
  // One for the dialog, so that trying again after a lost answer adds nothing twice.
  const [idempotency_key] = useState(
    () => `dashboard-${crypto.getRandomValues(new Uint32Array(3)).join('')}`,
  );
  async function save() {
    if (!/^-?\d+$/.test(amount.trim())) throw refusal('amount', 'must be a whole number');
    const expires_at = edgeOfDay(lastDay, 'end');
    if (lastDay && !expires_at) throw refusal('expires_at', 'must be a date');
    await callApi('POST', `${ownerUrl(owner.id)}/credits`, {
      meter: meter.trim(),
      amount: Number(amount),
      idempotency_key,
      expires_at,
    });
    await onChanged();
    onClose();
  }
  return (
    <FormDialog
      title="Add credits"
      description="They pay for what goes over its limits for a day, a month or in total."
      submitLabel="Add credits"
      onSubmit={save}
      onClose={onClose}
    >
      <Field label="Amount" hint="A negative amount takes credits away." name="amount">
        <Input required value={amount} onValue={setAmount} />
      </Field>
      <Field label="Meter" name="meter">
        <Input required autoCapitalize="off" value={meter} onValue={setMeter} />
      </Field>
      <Field
        label="Last day"
        hint="They expire after it, in your time zone. Empty means never."
        name="expires_at"
      >
        <Input type="date" value={lastDay} onValue={setLastDay} />
      </Field>
    </FormDialog>
  );
}
