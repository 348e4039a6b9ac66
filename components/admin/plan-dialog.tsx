import { useState } from 'react';
import { callApi, hasCode, refusal } from '@/components/api/client';
import { editOf } from '@/components/api/edit';
import { FormDialog } from '@/components/api/form-dialog';
import { useRead } from '@/components/api/hooks';
import { useOptions } from '@/components/keys/api';
import { LimitFields } from '@/components/keys/limit-fields';
import { draftLimits, readLimits } from '@/components/keys/limits';
import { readOptionalCount } from '@/components/keys/read-number';
import { ScopePicker } from '@/components/keys/scope-picker';
import { Choice, Field, Input } from '@/components/ui/field';
import { NameField } from '@/components/ui/name-field';
import type { Plan } from '@/lib/manage/plans/plans';

export const usePlans = () => useRead<{ plans: Plan[] }>('/plans');
export const planUrl = (name: string) => `/api/plans/${encodeURIComponent(name)}`;

type PlanFields = Omit<Plan, 'name' | 'in_config'>;

async function addPlan(name: string, fields: PlanFields) {
  await callApi('PUT', planUrl(name), { ...fields, expected: null }).catch((error: unknown) => {
    throw hasCode(error, 'DUPLICATE_NAME') ? refusal('name', 'Another plan has this name.') : error;
  });
}

/** The route replaces a whole plan, so the fields that this form left alone are sent as they are now. */
async function editPlan(opened: Plan, fields: PlanFields) {
  const edit = editOf(opened, fields);
  if (!edit) return;
  const { plans } = await callApi<{ plans: Plan[] }>('GET', '/api/plans');
  const plan = plans.find(({ name }) => name === opened.name) ?? opened;
  const present = {
    limits: plan.limits,
    scopes: plan.scopes,
    max_keys: plan.max_keys,
    default: plan.default,
  };
  await callApi('PUT', planUrl(opened.name), {
    ...present,
    ...edit,
    expected: { ...present, ...edit.expected },
  });
}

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
    const fields = {
      limits: readLimits(limits),
      max_keys: readOptionalCount('max_keys', maxKeys),
      scopes,
      default: isDefault,
    };
    await (plan ? editPlan(plan, fields) : addPlan(name.trim(), fields));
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
        owner="system"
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
