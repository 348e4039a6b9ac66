import { useState } from 'react';
import { FormDialog } from '@/components/api/form-dialog';
import { useApi } from '@/components/api/hooks';
import { type Translate, useText } from '@/components/host/text';
import { Button } from '@/components/ui/button';
import { Dialog, DialogActions } from '@/components/ui/dialog';
import { Field, Select } from '@/components/ui/field';
import type { ApiKey, IssuedKey } from '@/lib/manage/keys/objects';
import { keyPath, useKeyCalls, useOptions } from './api';
import type { KeyDialogProps } from './key-dialog-props';
import { NewKeyDialog } from './new-key-dialog';
import { SuccessorAdvice } from './successor';

function describeGrace(t: Translate, hours: number) {
  if (hours === 0) return t('Now');
  return hours > 24 && hours % 24 === 0
    ? t('In {count} days', { count: hours / 24 })
    : t.count(hours, 'In {count} hour', 'In {count} hours');
}

function AlreadyRotatedDialog({ successorId, onClose }: { successorId: string; onClose: () => void }) {
  const t = useText();
  return (
    <Dialog
      title={t('This key is already rotated')}
      description={t('Either the answer to your request was lost, or someone else rotated it first.')}
      onDismiss={onClose}
    >
      <SuccessorAdvice id={successorId} />
      <DialogActions>
        <Button onClick={onClose}>{t('Close')}</Button>
      </DialogActions>
    </Dialog>
  );
}

export function RotateKeyDialog({ apiKey, onChanged, onClose }: KeyDialogProps) {
  const t = useText();
  const { rotate } = useKeyCalls();
  const { call } = useApi();
  const usual = useOptions(apiKey.owner.id).data?.defaults.rotation_grace_hours ?? 24;
  const [chosen, setChosen] = useState<number>();
  const [successor, setSuccessor] = useState<IssuedKey>();
  const [unseenId, setUnseenId] = useState<string>();
  if (successor) return <NewKeyDialog issued={successor} onDone={onClose} />;
  if (unseenId) return <AlreadyRotatedDialog successorId={unseenId} onClose={onClose} />;

  const hours = chosen ?? usual;
  const choices = [...new Set([0, 1, 24, 72, 168, 720, usual])]
    .sort((a, b) => a - b)
    .map((choice) => [String(choice), describeGrace(t, choice)]);

  async function submit() {
    try {
      setSuccessor(await rotate(apiKey.id, hours * 3600));
    } catch (error) {
      // Only the key itself can say whether it was rotated all the same.
      const present = await call<ApiKey>('GET', keyPath(apiKey.id)).catch(() => undefined);
      if (!present?.rotated_to) throw error;
      setUnseenId(present.rotated_to);
    }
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
