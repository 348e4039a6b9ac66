import Link from 'next/link';
import type { usePages } from '@/components/api/hooks';
import { Loaded, ShowMore } from '@/components/api/loaded';
import { NoRows } from '@/components/ui/section';
import { Table, type Column } from '@/components/ui/table';
import { Time } from '@/components/ui/time';
import type { AuditEvent, EventList } from '@/lib/audit/schemas';
import { describeChange, inWords, isNothing } from './describe';

function Changes({ changes }: Pick<AuditEvent, 'changes'>) {
  const entries = Object.entries(changes).filter(([, change]) => !isNothing(change));
  return (
    <div className="min-w-0 text-xs wrap-anywhere">
      {entries.map(([field, change]) => (
        <div key={field}>
          <span className="text-muted">{inWords(field)}:</span> <bdi>{describeChange(field, change)}</bdi>
        </div>
      ))}
    </div>
  );
}

function columnsOf(showKey: boolean): Column<AuditEvent>[] {
  return [
    {
      header: 'Event',
      cell: ({ action, key_id, redacted_key }) => (
        <div>
          <div className="font-medium lg:whitespace-nowrap">{inWords(action)}</div>
          {showKey && key_id && (
            <Link
              href={`/api-keys/${key_id}`}
              prefetch={false}
              className="link font-mono text-xs whitespace-nowrap"
            >
              {redacted_key ?? key_id}
            </Link>
          )}
        </div>
      ),
    },
    { header: 'Details', width: 'w-[38%]', cell: ({ changes }) => <Changes changes={changes} /> },
    {
      header: 'By',
      width: 'w-[26%]',
      cell: ({ user_email, actor_key_id, source_ip }) => (
        <div className="min-w-0 wrap-anywhere">
          {user_email && <div>{user_email}</div>}
          {actor_key_id && <code className="block text-xs">{actor_key_id}</code>}
          <div className="text-xs text-muted">{source_ip ?? (!user_email && !actor_key_id && '–')}</div>
        </div>
      ),
    },
    { header: 'Time', cell: ({ timestamp }) => <Time value={timestamp} /> },
  ];
}

interface EventTableProps {
  events: ReturnType<typeof usePages<EventList>>;
  showKey?: boolean;
}

export function EventTable({ events, showKey = false }: EventTableProps) {
  const rows = events.data?.flatMap((page) => page.events) ?? [];
  return (
    <Loaded what="events" from={events}>
      {() =>
        rows.length === 0 ? (
          <NoRows>No events match.</NoRows>
        ) : (
          <>
            <Table label="Events" columns={columnsOf(showKey)} rows={rows} rowKey={(event) => event.id} />
            <ShowMore of={events} />
          </>
        )
      }
    </Loaded>
  );
}
