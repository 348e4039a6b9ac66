import { ConfirmDialog } from '@/components/ui/confirm-dialog';
import type { ApiKey } from '@/lib/keys/schemas';
import { revokeKey } from './api';

interface RevokeKeyDialogProps {
  apiKey: ApiKey;
  onRevoked: () => Promise<unknown>;
  onClose: () => void;
}

export function RevokeKeyDialog({ apiKey, onRevoked, onClose }: RevokeKeyDialogProps) {
  return (
    <ConfirmDialog
      title="Revoke this key?"
      description={
        <>
          <bdi className="font-semibold text-ink">{apiKey.name}</bdi> (
          <code className="text-xs">{apiKey.redacted_key}</code>) stops working at once, for everything that
          uses it. This cannot be undone.
        </>
      }
      confirmLabel="Revoke key"
      onConfirm={() => revokeKey(apiKey.id).then(onRevoked)}
      onClose={onClose}
    />
  );
}
