'use client';

import { X } from 'lucide-react';
import Link from 'next/link';
import { ExportLink } from '@/components/api/export-link';
import { usePages } from '@/components/api/hooks';
import { Loaded, ShowMore } from '@/components/api/loaded';
import { OwnerFilter, useOwnerOrAll } from '@/components/dashboard/owner-filter';
import { useText } from '@/components/host/text';
import { Button } from '@/components/ui/button';
import { FilterBar, SelectFilter, TypedFilter, useFilters } from '@/components/ui/filters';
import { PageHeader } from '@/components/ui/page-header';
import { NoRows } from '@/components/ui/section';
import { type Column, Table } from '@/components/ui/table';
import { formatMinute } from '@/components/ui/time';
import { OUTCOMES, requestColumns } from '@/components/usage/request-columns';
import type { RequestList } from '@/lib/manage/usage/requests';

const STATUSES = [['', 'Any status'], ...['2xx', '3xx', '4xx', '5xx'].map((status) => [status, status])];

/** Filters that the overview's links set. They can be removed here, but not typed. */
const NARROWINGS = {
  start_date: (time: string) => `Since ${formatMinute(time)}`,
  end_date: (time: string) => `Until ${formatMinute(time)}`,
  method: (method: string) => method,
  endpoint: (endpoint: string) => endpoint,
  key_id: (id: string) => id,
  via: (via: string) => (via === 'session' ? 'Sessions' : 'Keys'),
  min_duration_ms: (ms: string) => `${ms} ms or longer`,
};
const NARROWING_NAMES = Object.keys(NARROWINGS) as (keyof typeof NARROWINGS)[];

const KEY_COLUMN: Column<RequestList['requests'][number]> = {
  header: 'Key',
  cell: ({ key_id, via }) =>
    via === 'session'
      ? 'Session'
      : key_id && (
          <Link
            href={`/api-keys/${key_id}`}
            prefetch={false}
            title={key_id}
            className="link font-mono text-xs whitespace-nowrap"
          >
            {key_id.slice(0, 12)}…
          </Link>
        ),
};

export function RequestsPage() {
  const t = useText();
  const { me, options, owner } = useOwnerOrAll();
  const [{ request_id, ...filters }, setFilters] = useFilters(
    'request_id',
    'outcome',
    'status',
    ...NARROWING_NAMES,
  );
  // An id is all that a customer quotes, so no other filter may hide it.
  const query = request_id ? { request_id } : { ...filters, owner };
  const typing = request_id !== '' && request_id.length < 36;
  const log = usePages<RequestList>(owner && !typing ? '/requests' : null, { ...query, limit: '25' });
  const rows = log.data?.flatMap((page) => page.requests) ?? [];
  const columns = [...requestColumns(t), KEY_COLUMN];
  const narrowings = NARROWING_NAMES.filter((name) => filters[name] && !request_id);

  return (
    <>
      <PageHeader
        title="Requests"
        description="Every request that was made with a key or a session, and what became of it."
        action={rows.length > 0 && <ExportLink path="/requests" query={query} />}
      />
      <FilterBar>
        <TypedFilter name="request_id" label="Request id" placeholder="From X-Request-Id" />
        {!request_id && (
          <>
            <OwnerFilter options={options} />
            <SelectFilter name="outcome" label="Outcome" options={Object.entries(OUTCOMES)} />
            <SelectFilter name="status" label="Status" options={STATUSES} />
          </>
        )}
      </FilterBar>
      {narrowings.length > 0 && (
        <div className="flex flex-wrap gap-2">
          {narrowings.map((name) => (
            <Button
              key={name}
              size="small"
              className="max-w-full"
              title="Remove this filter"
              onClick={() => setFilters({ [name]: '' })}
            >
              <span className="truncate">{NARROWINGS[name](filters[name])}</span>
              <X aria-hidden />
            </Button>
          ))}
        </div>
      )}
      {typing ? (
        <NoRows>Enter the whole id, which has 36 characters.</NoRows>
      ) : (
        <Loaded what="requests" from={owner ? log : { error: me.error, mutate: me.mutate }}>
          {() => <Table label="Requests" columns={columns} rows={rows} empty="No requests match." />}
        </Loaded>
      )}
      <ShowMore of={log} />
    </>
  );
}
