'use client';

import { ExportLink } from '@/components/api/export-link';
import { usePages, useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { inWords } from '@/components/audit/describe';
import { EventTable } from '@/components/audit/event-table';
import { PageHeader } from '@/components/ui/page-header';
import { DateFilters, rangeOf } from '@/components/ui/date-filters';
import { FilterBar, SelectFilter, TypedFilter, useFilters } from '@/components/ui/filters';
import { NoRows, Section } from '@/components/ui/section';
import { SourceTable } from '@/components/usage/source-table';
import type { FailureSources } from '@/lib/audit/failures';
import type { EventList } from '@/lib/audit/list';

const PATH = '/audit-logs';

function Failures() {
  const failures = useRead<FailureSources>(`${PATH}/failures`, { hours: '24' });
  return (
    <Section title="Failed attempts" description="Where refused requests came from in the last 24 hours.">
      <Loaded what="failed attempts" from={failures} rows={2}>
        {({ sources }) => <SourceTable sources={sources} empty="No request was refused." />}
      </Loaded>
    </Section>
  );
}

/** The API gives each viewer the events that are theirs to see. `everyone` says that this is all of them. */
export function AuditPage({ actions, everyone }: { actions: readonly string[]; everyone?: boolean }) {
  const [filters] = useFilters('user', 'action', 'from', 'to');
  const { user, action } = filters;
  // Requests outnumber changes by so many that they are shown only when asked for.
  const which = action === 'all' ? {} : action ? { action } : { kind: 'changes' };
  const typing = user !== '' && !/^\S+@\S+\.\S\S+$/.test(user);
  const query = { ...which, user_email: user, ...rangeOf(filters) };
  const events = usePages<EventList>(typing ? null : PATH, { ...query, limit: '15' });
  const options = [
    ['', 'All changes'],
    ['all', 'Changes and requests'],
    ...actions.map((code) => [code, inWords(code)]),
  ];

  return (
    <>
      <PageHeader
        title="Audit log"
        description={
          everyone
            ? 'Who changed what, and every attempt to use a key.'
            : 'What happened to your keys, and to the organizations of which you are an admin.'
        }
        action={events.data && <ExportLink path={PATH} query={query} />}
      />
      <FilterBar>
        <TypedFilter name="user" label="User" placeholder="Email address" />
        <DateFilters />
        <SelectFilter name="action" label="Action" options={options} />
      </FilterBar>
      {typing ? <NoRows>Enter the whole email address.</NoRows> : <EventTable events={events} showKey />}
      {everyone && <Failures />}
    </>
  );
}
