import { Badge, EnabledBadge } from '@/components/ui/badge';
import { Notice } from '@/components/ui/notice';
import { Time } from '@/components/ui/time';
import type { OwnerDetail, OwnerObject } from '@/lib/manage/owners/read';

export function OwnerBadge({ owner: { enabled, deleted_at, erased_at } }: { owner: OwnerObject }) {
  if (!deleted_at) return <EnabledBadge enabled={enabled} />;
  return <Badge tone="danger">{erased_at ? 'Erased' : 'Deleted'}</Badge>;
}

/** What has become of an owner that was deleted or erased. */
export function Aftermath({ owner: { deleted_at, erased_at, erasure_unfinished } }: { owner: OwnerDetail }) {
  if (erasure_unfinished) {
    return (
      <Notice tone="warning" title="The erasure has not finished">
        The keys no longer work, but some personal data is still stored. Background work is removing it. If
        none runs here, choose Erase again.
      </Notice>
    );
  }
  if (erased_at) {
    return (
      <Notice>
        This owner was erased on <Time value={erased_at} precision="date" />. Its usage and audit trail stay,
        under its id.
      </Notice>
    );
  }
  return (
    deleted_at && (
      <Notice>
        This owner was deleted on <Time value={deleted_at} precision="date" />, and its keys were revoked. Its
        names, and the addresses and paths of its requests, stay until you erase it.
      </Notice>
    )
  );
}
