import { useRouter } from 'next/navigation';
import { useSWRConfig } from 'swr';
import { callApi } from '@/components/api/client';
import { ConfirmDialog } from '@/components/ui/confirm-dialog';
import { TONES } from '@/components/ui/tones';
import type { Adminless } from '@/lib/manage/owners/last-admin';
import type { OwnerDetail } from '@/lib/manage/owners/read';
import { forgetSearchesFor } from './forget-searches';
import { type OwnerDialogProps, ownerUrl } from './owner-dialogs';

/** Inside the dialog's description, so that a screen reader says it before the buttons. */
function LastAdminWarning({ of }: { of: Adminless[] }) {
  if (of.length === 0) return null;
  return (
    <span className={`mt-3 grid gap-2 rounded-lg p-3 ${TONES.warning}`}>
      {of.map(({ id, type, label }) => (
        <span key={id} className="text-ink">
          {type === 'system' ? (
            'They are the last admin of this service. Afterwards, only the CLI can appoint another.'
          ) : (
            <>
              They are the last admin of <bdi className="font-semibold">{label}</bdi>. Its keys keep working,
              but no member can manage them until you appoint another.
            </>
          )}
        </span>
      ))}
    </span>
  );
}

export function EraseOwnerDialog({ owner, onChanged, onClose }: OwnerDialogProps<OwnerDetail>) {
  const router = useRouter();
  const { cache, mutate } = useSWRConfig();
  async function erase() {
    try {
      await callApi('POST', `${ownerUrl(owner.id)}/erase`);
    } catch (error) {
      // It may have begun all the same, as when a long one outlasts our wait. The page then says so.
      const now = await callApi<OwnerDetail>('GET', `${ownerUrl(owner.id)}?include=deleted`).catch(
        () => null,
      );
      if (!now?.erasure_unfinished) throw error;
      return forgetEverything();
    }
    forgetEverything();
    await onChanged();
  }
  // Any page that was read may name the owner, and Back would show it again.
  function forgetEverything() {
    for (const key of cache.keys()) void mutate(key, undefined);
    forgetSearchesFor(owner);
    // The header has the email of an admin who erased themselves.
    router.refresh();
  }

  return (
    <ConfirmDialog
      title="Erase this owner?"
      description={
        <>
          Every key of <bdi className="font-semibold text-ink">{owner.label}</bdi> is revoked. Its names,
          metadata and webhooks are removed, with the addresses and paths of its requests. Its usage and audit
          trail stay, under its id. This cannot be undone.
          {owner.type === 'user' && (
            <span className="mt-2 block">
              They are signed out of this dashboard. Unless you ban or delete their Supabase account, they can
              sign in again, as a new owner that is not disabled.
            </span>
          )}
          <LastAdminWarning of={owner.last_admin_of ?? []} />
        </>
      }
      confirmLabel="Erase owner"
      onConfirm={erase}
      onClose={onClose}
    />
  );
}
