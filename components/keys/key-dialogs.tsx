import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import { ConfirmDialog } from '@/components/ui/confirm-dialog';
import type { ApiKey } from '@/lib/manage/keys/objects';
import { useKeyCalls } from './api';
import type { KeyCalls } from './key-calls';
import { EditKeyDialog } from './edit-key-dialog';
import type { KeyDialogProps } from './key-dialog-props';
import { RotateKeyDialog } from './rotate-key-dialog';

const CONFIRMED = {
  Disable: {
    title: phrase('Disable this key?'),
    effect: phrase('{key} is refused until you enable it again.'),
    confirm: phrase('Disable key'),
    run: (keys: KeyCalls, id: string) => keys.update(id, { enabled: false }),
  },
  Enable: {
    title: phrase('Enable this key?'),
    effect: phrase('{key} works again at once, for everyone who holds it.'),
    confirm: phrase('Enable key'),
    run: (keys: KeyCalls, id: string) => keys.update(id, { enabled: true }),
  },
  Revoke: {
    title: phrase('Revoke this key?'),
    effect: phrase('{key} stops working at once, for everything that uses it. This cannot be undone.'),
    confirm: phrase('Revoke key'),
    run: (keys: KeyCalls, id: string) => keys.revoke(id),
  },
  Delete: {
    title: phrase('Delete this key?'),
    effect: phrase(
      '{key} stops working and is removed, with its usage. Its audit trail stays. This cannot be undone.',
    ),
    confirm: phrase('Delete key'),
    run: (keys: KeyCalls, id: string) => keys.remove(id),
  },
};

export const KEY_ACTIONS = [
  phrase('Edit'),
  phrase('Rotate'),
  phrase('Disable'),
  phrase('Enable'),
  phrase('Revoke'),
  phrase('Delete'),
];
export type KeyAction = (typeof KEY_ACTIONS)[number];

/** An action that the user has begun, with the key as it was then. */
export interface KeyIntent {
  action: KeyAction;
  apiKey: ApiKey;
}

/** Render this outside any list: a refresh that drops the key's row must not take a new secret with it. */
export function KeyDialog({ action, ...props }: KeyIntent & KeyDialogProps) {
  const t = useText();
  const keys = useKeyCalls();
  if (action === 'Edit') return <EditKeyDialog {...props} />;
  if (action === 'Rotate') return <RotateKeyDialog {...props} />;
  const { apiKey, onChanged, onClose } = props;
  const { title, effect, confirm, run } = CONFIRMED[action];
  const key = (
    <>
      <bdi className="font-semibold text-ink">{apiKey.name}</bdi> (
      <code className="text-xs">{apiKey.redacted_key}</code>)
    </>
  );
  return (
    <ConfirmDialog
      title={t(title)}
      description={t.rich(effect, { key })}
      confirmLabel={t(confirm)}
      variant={action === 'Enable' ? 'primary' : 'danger'}
      onConfirm={() => run(keys, apiKey.id).then(onChanged)}
      onClose={onClose}
    />
  );
}
