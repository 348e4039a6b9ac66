'use client';

import { useActionState } from 'react';
import { Button } from '@/components/ui/button';
import { Field, Input, Select } from '@/components/ui/field';
import { Notice } from '@/components/ui/notice';
import { verifyCode } from './actions';

export function CodeForm({ apps, next }: { apps: { id: string; name: string }[]; next: string }) {
  const [state, submit, pending] = useActionState(verifyCode, {});
  const options = apps.map(({ id, name }) => [id, name]);
  return (
    <form action={submit} className="grid gap-4" noValidate>
      {state.error && !pending && <Notice tone="danger">{state.error}</Notice>}
      <input type="hidden" name="next" value={next} />
      {apps.length > 1 ? (
        <Field label="Authenticator">
          {/* React resets the form after each attempt, and a select takes a new default only when it mounts. */}
          <Select name="factorId" key={state.factorId} defaultValue={state.factorId} options={options} />
        </Field>
      ) : (
        <input type="hidden" name="factorId" value={apps[0]?.id} />
      )}
      <Field label="Code" hint="The 6 digits in your authenticator app." error={state.fields?.code?.[0]}>
        <Input name="code" inputMode="numeric" autoComplete="one-time-code" required autoFocus />
      </Field>
      <Button type="submit" variant="primary" busy={pending}>
        Verify
      </Button>
    </form>
  );
}
