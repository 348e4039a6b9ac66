import type { ComponentProps } from 'react';
import { useText } from '@/components/host/text';
import { Field, Input } from './field';

export function NameField({ hint, ...input }: ComponentProps<typeof Input> & { hint?: string }) {
  const t = useText();
  return (
    <Field label={t('Name')} name="name" hint={hint}>
      <Input autoComplete="off" required {...input} />
    </Field>
  );
}
