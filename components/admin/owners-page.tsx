'use client';

import Link from 'next/link';
import { usePages } from '@/components/api/hooks';
import { Loaded, ShowMore } from '@/components/api/loaded';
import { OWNER_KINDS } from '@/components/dashboard/owners';
import { FilterBar, SelectFilter, TypedFilter, useFilters } from '@/components/ui/filters';
import { PageHeader } from '@/components/ui/page-header';
import { Table, type Column } from '@/components/ui/table';
import { Time } from '@/components/ui/time';
import type { OwnerList } from '@/lib/manage/owners/list';
import { OwnerBadge } from './owner-status';
import { usePlans } from './plan-dialog';

const COLUMNS: Column<OwnerList['owners'][number]>[] = [
  {
    header: 'Owner',
    width: 'w-1/3',
    cell: ({ id, label, external_id }) => (
      <div className="min-w-0 wrap-anywhere">
        <Link
          href={`/admin/owners/${id}`}
          prefetch={false}
          className="line-clamp-2 rounded-xs font-medium text-accent hover:underline"
        >
          <bdi>{label}</bdi>
        </Link>
        <code className="line-clamp-1 text-xs text-muted">
          {external_id === null ? id : `tenant:${external_id}`}
        </code>
      </div>
    ),
  },
  { header: 'Kind', cell: ({ type }) => OWNER_KINDS[type] },
  { header: 'Plan', cell: ({ plan }) => <span className="wrap-anywhere">{plan ?? '–'}</span> },
  {
    header: 'Requests this month',
    cell: ({ month_requests }) => <span className="tabular-nums">{month_requests.toLocaleString('en')}</span>,
  },
  { header: 'Status', cell: (owner) => <OwnerBadge owner={owner} /> },
  { header: 'First seen', cell: ({ created_at }) => <Time value={created_at} precision="date" /> },
];

const STATUSES = [
  ['', 'Not deleted'],
  ['enabled', 'Enabled'],
  ['disabled', 'Disabled'],
  ['deleted', 'Deleted'],
];

const ORDERS = [
  ['', 'Newest first'],
  ['usage', 'Most requests first'],
];

export function OwnersPage() {
  const [filters] = useFilters('q', 'type', 'status', 'plan', 'order');
  const plans = usePlans().data?.plans ?? [];
  const list = usePages<OwnerList>('/owners', filters);
  const owners = list.data?.flatMap((page) => page.owners) ?? [];
  return (
    <>
      <PageHeader
        title="Owners"
        description="Everyone who can have keys: your app's tenants, organizations and users."
      />
      <FilterBar>
        <TypedFilter name="q" label="Search" placeholder="Label or id" />
        <SelectFilter name="type" label="Kind" options={[['', 'Any kind'], ...Object.entries(OWNER_KINDS)]} />
        <SelectFilter name="status" label="Status" options={STATUSES} />
        <SelectFilter
          name="plan"
          label="Assigned plan"
          options={[['', 'Any'], ...plans.map(({ name }) => [name, name])]}
        />
        <SelectFilter name="order" label="Order" options={ORDERS} />
      </FilterBar>
      <Loaded what="owners" from={list}>
        {() => <Table label="Owners" columns={COLUMNS} rows={owners} empty="No owners match." />}
      </Loaded>
      <ShowMore of={list} />
    </>
  );
}
