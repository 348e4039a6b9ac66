import { useState } from 'react';
import { FormDialog } from '@/components/api/form-dialog';
import { useText } from '@/components/host/text';
import { NameField } from '@/components/ui/name-field';
import type { UpdateKeyRequest } from '@/lib/keys/update';
import { useKeyCalls, useOptions } from './api';
import type { KeyDialogProps } from './key-dialog-props';
import { RuleFields } from './rule-fields';
import { draftOf, readRules, type RulesDraft } from './rules';
import { ScopePicker } from './scope-picker';

const valuesOf = (name: string, scopes: string[], rules: RulesDraft): UpdateKeyRequest => ({
  name,
  scopes: scopes.toSorted(),
  ...readRules(rules),
});

export function EditKeyDialog({ apiKey, onChanged, onClose }: KeyDialogProps) {
  const t = useText();
  const { update } = useKeyCalls();
  const options = useOptions(apiKey.owner.id);
  const [name, setName] = useState(apiKey.name);
  const [scopes, setScopes] = useState(apiKey.scopes);
  const [rules, setRules] = useState(draftOf(apiKey));

  // Sending an untouched field could undo somebody else's edit, or mark a limit as set by an admin.
  async function submit() {
    const before: Record<string, unknown> = valuesOf(apiKey.name, apiKey.scopes, draftOf(apiKey));
    const changed = Object.entries(valuesOf(name, scopes, rules)).filter(
      ([field, value]) => JSON.stringify(value) !== JSON.stringify(before[field]),
    );
    if (changed.length > 0) await update(apiKey.id, Object.fromEntries(changed)).then(onChanged);
    onClose();
  }

  return (
    <FormDialog
      title={t('Edit this key')}
      description={t("Changes apply from the key's next request.")}
      submitLabel={t('Save changes')}
      onSubmit={submit}
      onClose={onClose}
    >
      <NameField value={name} onValue={setName} />
      <ScopePicker options={options} value={scopes} held={apiKey.scopes} onChange={setScopes} />
      <RuleFields defaults={options.data?.defaults} value={rules} onChange={setRules} open />
    </FormDialog>
  );
}
