import type { ReactNode } from 'react';
import type { usePages } from '@/components/api/hooks';
import { Loaded, ShowMore } from '@/components/api/loaded';
import { type Host, useHost } from '@/components/host/host';
import { type Translate, useText } from '@/components/host/text';
import { Table, type Column } from '@/components/ui/table';
import { Time } from '@/components/ui/time';
import type { AuditEvent, EventList } from '@/lib/manage/audit/list';
import { describeChanges, describeOtherActor, nameOfKey, titleOf } from './describe';

function Changes({ changes }: Pick<AuditEvent, 'changes'>) {
  const t = useText();
  return (
    <div className="min-w-0 text-xs wrap-anywhere">
      {describeChanges(t, changes).map(([label, text]) => (
        <div key={label}>
          <span className="text-muted">{label}:</span> <bdi>{text}</bdi>
        </div>
      ))}
    </div>
  );
}

function Actor({ event }: { event: AuditEvent }) {
  const t = useText();
  const { user_email, actor_key_id, source_ip } = event;
  const other = describeOtherActor(event);
  const who = user_email ?? (other && t(other));
  return (
    <div className="min-w-0 wrap-anywhere">
      {who && <div>{who}</div>}
      {actor_key_id && <code className="block text-xs">{actor_key_id}</code>}
      <div className="text-xs text-muted">{source_ip ?? (!who && !actor_key_id && '–')}</div>
    </div>
  );
}

/** How a list that is about more than one key says whose each event is. */
interface Subjects {
  showKey?: boolean;
  ownerOf?: (event: AuditEvent) => ReactNode;
}

function columnsOf(t: Translate, { KeyLink }: Host, { showKey, ownerOf }: Subjects): Column<AuditEvent>[] {
  return [
    {
      header: t('Event'),
      cell: (event) => (
        <div>
          <div className="font-medium @wide:whitespace-nowrap">{t(titleOf(event))}</div>
          {showKey && event.key_id && (
            <KeyLink id={event.key_id} className="link font-mono text-xs whitespace-nowrap">
              {nameOfKey(event)}
            </KeyLink>
          )}
        </div>
      ),
    },
    ...(ownerOf ? [{ header: t('Owner'), width: 'w-[20%]', cell: ownerOf }] : []),
    {
      header: t('Details'),
      width: ownerOf ? 'w-[28%]' : 'w-[38%]',
      cell: ({ changes }) => <Changes changes={changes} />,
    },
    {
      header: t('By'),
      width: ownerOf ? 'w-[20%]' : 'w-[26%]',
      cell: (event) => <Actor event={event} />,
    },
    { header: t('Time'), cell: ({ timestamp }) => <Time value={timestamp} /> },
  ];
}

interface EventTableProps extends Subjects {
  events: ReturnType<typeof usePages<EventList>>;
}

export function EventTable({ events, ...subjects }: EventTableProps) {
  const t = useText();
  const columns = columnsOf(t, useHost(), subjects);
  const rows = events.data?.flatMap((page) => page.events) ?? [];
  return (
    <Loaded what={t('events')} from={events}>
      {() => (
        <>
          <Table label={t('Events')} columns={columns} rows={rows} empty={t('No events match.')} />
          <ShowMore of={events} />
        </>
      )}
    </Loaded>
  );
}
