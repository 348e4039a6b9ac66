import { useState } from 'react';
import { callApi } from '@/components/api/client';
import { editOf } from '@/components/api/edit';
import { FormDialog } from '@/components/api/form-dialog';
import { ownerPath } from '@/components/keys/api';
import { readMetadata, writeMetadata } from '@/components/keys/rules';
import { ConfirmDialog } from '@/components/ui/confirm-dialog';
import { Field, Input, Textarea } from '@/components/ui/field';
import type { OwnerObject } from '@/lib/manage/owners/read';

export interface OwnerDialogProps<Owner = OwnerObject> {
  owner: Owner;
  onChanged: () => unknown;
  onClose: () => void;
}

export const ownerUrl = (id: string) => `/api${ownerPath(id)}`;

export function EditOwnerDialog({ owner, onChanged, onClose }: OwnerDialogProps) {
  const [label, setLabel] = useState(owner.label);
  const [metadata, setMetadata] = useState(writeMetadata(owner.metadata));
  async function submit() {
    const edit = editOf(owner, { label, metadata: readMetadata(metadata) });
    if (edit) await callApi('PATCH', ownerUrl(owner.id), edit);
    await onChanged();
    onClose();
  }
  return (
    <FormDialog
      title="Edit this owner"
      description="Whoever sees its keys can read both."
      submitLabel="Save changes"
      onSubmit={submit}
      onClose={onClose}
    >
      {owner.type !== 'user' && (
        <Field label="Label" name="label">
          <Input value={label} onValue={setLabel} required />
        </Field>
      )}
      <Field label="Metadata" hint="A JSON object of your own." name="metadata">
        <Textarea value={metadata} onValue={setMetadata} />
      </Field>
    </FormDialog>
  );
}

export function SwitchOwnerDialog({ owner: { id, label, enabled }, onChanged, onClose }: OwnerDialogProps) {
  const verb = enabled ? 'Disable' : 'Enable';
  return (
    <ConfirmDialog
      title={`${verb} this owner?`}
      description={
        <>
          The keys of <bdi className="font-semibold text-ink">{label}</bdi>{' '}
          {enabled
            ? 'are refused at once, and it can make no more, until you enable it again.'
            : 'work again at once.'}
        </>
      }
      confirmLabel={`${verb} owner`}
      variant={enabled ? 'danger' : 'primary'}
      onConfirm={() => callApi('PATCH', ownerUrl(id), { enabled: !enabled }).then(onChanged)}
      onClose={onClose}
    />
  );
}

export function DeleteOwnerDialog({
  owner,
  onChanged,
  onClose,
}: OwnerDialogProps<Pick<OwnerObject, 'id' | 'type' | 'label'>>) {
  const kind = owner.type === 'org' ? 'organization' : 'tenant';
  return (
    <ConfirmDialog
      title={`Delete this ${kind}?`}
      description={
        <>
          Every key of <bdi className="font-semibold text-ink">{owner.label}</bdi> is revoked, and its
          webhooks are removed. Its audit trail stays. This cannot be undone.
        </>
      }
      confirmLabel={`Delete ${kind}`}
      onConfirm={() => callApi('DELETE', ownerUrl(owner.id)).then(onChanged)}
      onClose={onClose}
    />
  );
}
