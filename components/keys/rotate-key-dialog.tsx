import { useState } from 'react';
import { FormDialog } from '@/components/api/form-dialog';
import { type Translate, useText } from '@/components/host/text';
import { Field, Select } from '@/components/ui/field';
import type { IssuedKey } from '@/lib/keys/objects';
import { useKeyCalls, useOptions } from './api';
import type { KeyDialogProps } from './key-dialog-props';
import { NewKeyDialog } from './new-key-dialog';

function describeGrace(t: Translate, hours: number) {
  if (hours === 0) return t('Now');
  return hours > 24 && hours % 24 === 0
    ? t('In {count} days', { count: hours / 24 })
    : t.count(hours, 'In {count} hour', 'In {count} hours');
}

export function RotateKeyDialog({ apiKey, onChanged, onClose }: KeyDialogProps) {
  const t = useText();
  const { rotate } = useKeyCalls();
  const usual = useOptions(apiKey.owner.id).data?.defaults.rotation_grace_hours ?? 24;
  const [chosen, setChosen] = useState<number>();
  const [successor, setSuccessor] = useState<IssuedKey>();
  if (successor) return <NewKeyDialog issued={successor} onDone={onClose} />;

  const hours = chosen ?? usual;
  const choices = [...new Set([0, 1, 24, 72, 168, 720, usual])]
    .sort((a, b) => a - b)
    .map((choice) => [String(choice), describeGrace(t, choice)]);

  async function submit() {
    setSuccessor(await rotate(apiKey.id, hours * 3600));
    void onChanged();
  }

  return (
    <FormDialog
      title={t('Rotate this key?')}
      description={t.rich(
        '{name} gets a successor with the same scopes and rules. Both work until the old key expires.',
        { name: <bdi className="font-semibold text-ink">{apiKey.name}</bdi> },
      )}
      submitLabel={t('Rotate key')}
      onSubmit={submit}
      onClose={onClose}
    >
      <Field
        label={t('The old key expires')}
        hint={
          hours === 0 ? t('Everything that uses it is refused at once.') : t('Or sooner, if it was going to.')
        }
        name="grace_seconds"
      >
        <Select options={choices} value={hours} onValue={(choice) => setChosen(Number(choice))} />
      </Field>
    </FormDialog>
  );
}
