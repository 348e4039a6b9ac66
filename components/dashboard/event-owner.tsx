import { ListFilter } from 'lucide-react';
import Link from 'next/link';
import { useFilters } from '@/components/ui/filters';
import type { AuditEvent } from '@/lib/manage/audit/list';

/** Where the viewer finds an owner. Only admins have a page for each. */
const pageOf = (id: string, admin: boolean) => (admin ? `/admin/owners/${id}` : `/api-keys?owner=${id}`);

/** Whose an event is, with a way to that owner and to the rest of its events. */
export function EventOwner({
  event: { owner_id, owner_label },
  admin,
}: {
  event: AuditEvent;
  admin: boolean;
}) {
  const [{ owner }, setFilters] = useFilters('owner');
  if (!owner_id) return '–';
  const label = owner_label ?? owner_id;
  return (
    <div className="flex min-w-0 items-start gap-1">
      <Link href={pageOf(owner_id, admin)} prefetch={false} className="link min-w-0 wrap-anywhere">
        <bdi>{label}</bdi>
      </Link>
      {owner !== owner_id && (
        <button
          type="button"
          title="Show only this owner"
          className="relative -my-0.5 shrink-0 rounded-sm p-1 text-muted hover:text-ink"
          onClick={() => setFilters({ owner: owner_id })}
        >
          <ListFilter className="size-4" aria-hidden />
          <span className="sr-only">Show only {label}</span>
        </button>
      )}
    </div>
  );
}
