'use client';

import { ExportLink } from '@/components/api/export-link';
import { useMe, usePages, useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { inWords } from '@/components/audit/describe';
import { EventTable } from '@/components/audit/event-table';
import { EventOwner } from '@/components/dashboard/event-owner';
import { OwnerFilter } from '@/components/dashboard/owner-filter';
import { PageHeader } from '@/components/ui/page-header';
import { DateFilters, rangeOf } from '@/components/ui/date-filters';
import { FilterBar, SelectFilter, TypedFilter, useFilters } from '@/components/ui/filters';
import { NoRows, Section } from '@/components/ui/section';
import { SourceTable } from '@/components/usage/source-table';
import type { FailureSources } from '@/lib/manage/audit/failures';
import type { AuditEvent, EventList } from '@/lib/manage/audit/list';
import type { Profile } from '@/lib/manage/owners/profile';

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

/** The owners to choose from. An admin reaches any other from one of its events, or from its page. */
function auditedOwners(me: Profile | undefined): string[][] {
  if (!me) return [['', 'Any owner']];
  const orgs = me.orgs.filter(({ role }) => me.admin || role === 'admin').map(({ id, name }) => [id, name]);
  return [['', 'Any owner'], [me.id, 'Personal'], ...orgs, ...(me.admin ? [['system', 'System']] : [])];
}

/** The API gives each viewer the events that are theirs to see. `everyone` says that this is all of them. */
export function AuditPage({ actions, everyone }: { actions: readonly string[]; everyone?: boolean }) {
  const me = useMe().data;
  const [filters] = useFilters('user', 'owner', 'action', 'from', 'to');
  const { user, owner, action } = filters;
  // Requests outnumber changes by so many that they are shown only when asked for.
  const which = action === 'all' ? {} : action ? { action } : { kind: 'changes' };
  const typing = user !== '' && !/^\S+@\S+\.\S\S+$/.test(user);
  const query = { ...which, user_email: user, owner, ...rangeOf(filters) };
  const events = usePages<EventList>(typing ? null : PATH, { ...query, limit: '15' });
  const options = [
    ['', 'All changes'],
    ['all', 'Changes and requests'],
    ...actions.map((code) => [code, inWords(code)]),
  ];
  const ownerOf = (event: AuditEvent) => <EventOwner event={event} admin={everyone || me?.admin === true} />;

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
        <OwnerFilter options={auditedOwners(me)} />
        <DateFilters />
        <SelectFilter name="action" label="Action" options={options} />
      </FilterBar>
      {typing ? (
        <NoRows>Enter the whole email address.</NoRows>
      ) : (
        <EventTable events={events} showKey ownerOf={ownerOf} />
      )}
      {everyone && <Failures />}
    </>
  );
}
