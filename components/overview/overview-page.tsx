'use client';

import Link from 'next/link';
import { useRouter } from 'next/navigation';
import { type Query, withQuery } from '@/components/api/client';
import { useRead } from '@/components/api/hooks';
import { Loaded } from '@/components/api/loaded';
import { OwnerFilter, useOwnerOrAll } from '@/components/dashboard/owner-filter';
import { DisabledOwnerNotice } from '@/components/keys/owner-notice';
import { Fact, Facts } from '@/components/ui/facts';
import { FilterBar, useFilters } from '@/components/ui/filters';
import { formatNumber } from '@/components/ui/format';
import { Notice } from '@/components/ui/notice';
import { PageHeader } from '@/components/ui/page-header';
import { Segments } from '@/components/ui/segments';
import { Time } from '@/components/ui/time';
import { emptyBars, fillBars, RANGES, spanOf, startOf } from '@/components/usage/bars';
import { ChartCard } from '@/components/usage/chart-card';
import { REFUSALS } from '@/components/usage/request-columns';
import type { Overview } from '@/lib/manage/overview/overview';
import { NeedsAttention } from './attention';
import { KeyName } from './key-name';
import { Ranking } from './ranking';

interface Props {
  overview: Overview;
  /** The address of the rows behind a figure. */
  behind: (query?: Query) => string;
}

function Figures({ overview: { admitted, refused, failed, p50_ms, p95_ms }, behind }: Props) {
  const figure = (text: string, query?: Query) => (
    <Link
      href={behind(query)}
      prefetch={false}
      className="rounded-xs text-xl font-semibold whitespace-nowrap hover:text-accent"
    >
      {text}
    </Link>
  );
  const share = (part: number, whole: number) =>
    (part / (whole || 1)).toLocaleString(undefined, { style: 'percent', maximumSignificantDigits: 2 });
  const duration = (ms: number | null) =>
    ms === null
      ? '–'
      : figure(`${formatNumber(ms)} ms`, { outcome: 'admitted', min_duration_ms: `${Math.floor(ms)}` });
  return (
    <Facts>
      <Fact label="Requests">{figure(formatNumber(admitted + refused))}</Fact>
      <Fact label="Refused">{figure(share(refused, admitted + refused), { outcome: 'refused' })}</Fact>
      <Fact label="5xx, of those admitted">{figure(share(failed, admitted), { status: '5xx' })}</Fact>
      <Fact label="Duration, p50 and p95">
        {duration(p50_ms)} <span className="text-muted">/</span> {duration(p95_ms)}
      </Fact>
    </Facts>
  );
}

function Rankings({
  overview: { endpoints, refusals, keys, owners, sessions },
  behind,
  allOwners,
}: Props & { allOwners: boolean }) {
  return (
    <div className="grid grid-cols-1 gap-6 @2xl:grid-cols-2">
      <Ranking
        title="Top endpoints"
        rows={endpoints}
        label={({ method, endpoint }) => <code className="text-xs">{`${method} ${endpoint}`}</code>}
        href={({ method, endpoint }) => behind({ method, endpoint })}
      />
      <Ranking
        title="Refusals"
        rows={refusals}
        label={({ code }) => REFUSALS[code] ?? 'In floods, past the rows that are kept'}
        href={({ code }) => behind({ outcome: code in REFUSALS ? code : 'refused' })}
      />
      <Ranking
        title="Top keys"
        rows={keys}
        label={({ id, name, owner_label }) => <KeyName name={name ?? id} owner={allOwners && owner_label} />}
        href={({ id }) => behind({ key_id: id })}
      />
      {sessions > 0 && (
        <Ranking
          title="Without a key"
          rows={[{ count: sessions }]}
          label={() => 'Signed-in sessions'}
          href={() => behind({ via: 'session' })}
        />
      )}
      {owners.length > 0 && (
        <Ranking
          title="Top owners"
          rows={owners}
          label={({ id, label }) => label ?? id}
          href={({ id }) => behind({ owner: id })}
        />
      )}
    </div>
  );
}

export function OverviewPage() {
  const { me, options, named, owner } = useOwnerOrAll();
  const allOwners = owner === 'all';
  const router = useRouter();
  const [{ period }, setFilters] = useFilters('period');
  const range = RANGES.find((each) => each === period) ?? '24 hours';
  const bars = emptyBars(range);
  const read = useRead<Overview>(
    owner ? '/overview' : null,
    { owner, start_date: startOf(bars) },
    { refreshInterval: 30_000 },
  );
  const behind = (query?: Query) =>
    withQuery('/requests', { owner: named, start_date: read.data?.start_date, ...query });

  return (
    <>
      <PageHeader
        title="Overview"
        description="How the API is being used. Each figure leads to its requests."
        action={
          <Segments
            label="Period"
            options={RANGES}
            value={range}
            onChange={(period) => setFilters({ period })}
          />
        }
      />
      <FilterBar>
        <OwnerFilter options={options} />
      </FilterBar>
      <Loaded what="the overview" from={owner ? read : { error: me.error, mutate: me.mutate }} rows={8}>
        {(overview) => (
          <>
            <DisabledOwnerNotice owner={owner} />
            {overview.behind && (
              <Notice tone="warning">
                Background work has counted requests only up to <Time value={overview.end_date} />.
              </Notice>
            )}
            <Figures overview={overview} behind={behind} />
            <ChartCard
              bars={fillBars(bars, overview.buckets)}
              onPick={(nth) => router.push(behind(spanOf(bars, nth)))}
            />
            <NeedsAttention
              attention={overview.attention}
              admin={me.data?.admin === true}
              allOwners={allOwners}
            />
            <Rankings overview={overview} behind={behind} allOwners={allOwners} />
          </>
        )}
      </Loaded>
    </>
  );
}
