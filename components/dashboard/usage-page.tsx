'use client';

import { useMe } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { FilterBar, useFilters } from '@/components/ui/filters';
import { PageHeader } from '@/components/ui/page-header';
import { OwnerUsageView } from '@/components/usage/owner-view';
import { OwnerFilter, ownersOf } from './owner-filter';

export function UsagePage() {
  const [{ owner }] = useFilters('owner');
  const me = useMe();
  return (
    <>
      <PageHeader
        title="Usage"
        description="What all of an owner's keys have used together, and what is left."
      />
      <FilterBar>
        <OwnerFilter options={ownersOf(me.data)} />
      </FilterBar>
      <Loaded what="usage" from={me}>
        {({ id }) => <OwnerUsageView key={owner} owner={owner || id} />}
      </Loaded>
    </>
  );
}
