import { useState } from 'react';
import { callApi } from '@/components/api/client';
import { FormDialog } from '@/components/api/form-dialog';
import { useRead } from '@/components/api/hooks';
import { useOptions } from '@/components/keys/api';
import { LimitFields } from '@/components/keys/limit-fields';
import { draftLimits, readLimits } from '@/components/keys/limits';
import { readLimit, refusal } from '@/components/keys/rules';
import { ScopePicker } from '@/components/keys/scope-picker';
import { Choice, Field, Input } from '@/components/ui/field';
import { NameField } from '@/components/ui/name-field';
import type { Plan } from '@/lib/plans/plans';

export const usePlans = () => useRead<{ plans: Plan[] }>('/plans');
export const planUrl = (name: string) => `/api/plans/${encodeURIComponent(name)}`;

/** Edits `plan`, or without one adds another. */
export function PlanDialog({ plan, onClose }: { plan?: Plan; onClose: () => void }) {
  const plans = usePlans();
  const options = useOptions('system');
  const [name, setName] = useState(plan?.name ?? '');
  const [limits, setLimits] = useState(draftLimits(plan?.limits));
  const [maxKeys, setMaxKeys] = useState(String(plan?.max_keys ?? ''));
  const [scopes, setScopes] = useState(plan?.scopes ?? null);
  const [isDefault, setDefault] = useState(plan?.default ?? false);

  async function save() {
    // The route would replace it.
    if (!plan && plans.data?.plans.some((other) => other.name === name.trim()))
      throw refusal('name', 'is taken by another plan');
    const fields = {
      limits: readLimits(limits),
      max_keys: readLimit('max_keys', maxKeys),
      scopes,
      default: isDefault,
    };
    await callApi('PUT', planUrl(name.trim()), fields);
    await plans.mutate();
    onClose();
  }

  return (
    <FormDialog
      title={plan ? `Edit ${plan.name}` : 'Add a plan'}
      description="It binds each of its owners from their next request, and forgets nothing that they have spent."
      submitLabel="Save plan"
      onSubmit={save}
      onClose={onClose}
    >
      {!plan && <NameField value={name} onValue={setName} placeholder="pro" />}
      <LimitFields
        label="Limits"
        hint="A meter is requests, cost, or one that your routes spend. A limit of 0 makes it prepaid."
        value={limits}
        onChange={setLimits}
      />
      <Field label="Most keys" hint="Empty leaves the usual allowance." name="max_keys">
        <Input inputMode="numeric" value={maxKeys} onValue={setMaxKeys} />
      </Field>
      <Choice
        type="checkbox"
        label="Default"
        description="For every owner who has no plan, but not the system"
        checked={isDefault}
        onChange={({ target }) => setDefault(target.checked)}
      />
      <Choice
        type="checkbox"
        label="Only some scopes"
        description="Keys cannot be given or use any other"
        checked={scopes !== null}
        onChange={({ target }) => setScopes(target.checked ? [] : null)}
      />
      {scopes && (
        <ScopePicker options={options} value={scopes} held={plan?.scopes ?? []} onChange={setScopes} />
      )}
    </FormDialog>
  );
}
