'use client';

import { ExportLink } from '@/components/api/export-link';
import { usePages } from '@/components/api/hooks';
import { Loaded, ShowMore } from '@/components/api/loaded';
import { phrase } from '@/components/host/phrase';
import { type Translate, useText } from '@/components/host/text';
import { keyPath } from '@/components/keys/api';
import { Badge } from '@/components/ui/badge';
import { DateFilters, rangeOf } from '@/components/ui/date-filters';
import { FilterBar, SelectFilter, useFilters } from '@/components/ui/filters';
import { NoRows, Section } from '@/components/ui/section';
import { Table, type Column } from '@/components/ui/table';
import { Time } from '@/components/ui/time';
import type { LogList, RequestLog as Row } from '@/lib/usage/logs';
import { Client } from './client';

const REFUSALS: Record<string, string> = {
  RATE_LIMITED: phrase('Rate limited'),
  QUOTA_EXCEEDED: phrase('Quota exceeded'),
  INSUFFICIENT_SCOPES: phrase('Insufficient scopes'),
  IP_NOT_ALLOWED: phrase('IP not allowed'),
  INVALID_KEY: phrase('Invalid key'),
  KEY_REVOKED: phrase('Key revoked'),
  KEY_EXPIRED: phrase('Key expired'),
  KEY_DISABLED: phrase('Key disabled'),
  OWNER_INACTIVE: phrase('Owner inactive'),
  WRONG_MODE: phrase('Wrong mode'),
  WRONG_OWNER: phrase('Wrong owner'),
};
const OUTCOMES = {
  '': phrase('Any outcome'),
  admitted: phrase('Admitted'),
  refused: phrase('Refused'),
  ...REFUSALS,
};

const columnsOf = (t: Translate): Column<Row>[] => [
  {
    header: t('Request'),
    width: 'w-[30%]',
    cell: ({ method, endpoint }) => (
      <code className="text-xs wrap-anywhere">
        <span className="font-semibold">{method}</span> {endpoint}
      </code>
    ),
  },
  {
    header: t('Result'),
    cell: ({ status_code, outcome, spend }) => (
      <span className="@wide:whitespace-nowrap">
        <Badge tone={status_code >= 500 ? 'danger' : status_code >= 400 ? 'warning' : 'success'}>
          {status_code}
        </Badge>{' '}
        {outcome === 'VALID' ? t('Admitted') : t(REFUSALS[outcome] ?? outcome)}
        {Object.entries(spend ?? {}).map(([meter, count]) => (
          <span key={meter} className="block text-xs text-muted">
            {t('{count} {meter}', { count, meter: t(meter) })}
          </span>
        ))}
      </span>
    ),
  },
  { header: t('Client'), width: 'w-[24%]', cell: (row) => <Client {...row} /> },
  {
    header: t('Duration'),
    minor: true,
    cell: ({ duration_ms }) => (
      <span className="whitespace-nowrap tabular-nums">
        {t('{count} ms', { count: Math.round(duration_ms) })}
      </span>
    ),
  },
  { header: t('Time'), cell: ({ created_at }) => <Time value={created_at} precision="precise" /> },
];

export function RequestLog({ keyId }: { keyId: string }) {
  const t = useText();
  const [filters, setFilters] = useFilters('outcome', 'from', 'to');
  const path = `${keyPath(keyId)}/logs`;
  const query = { outcome: filters.outcome, ...rangeOf(filters) };
  const log = usePages<LogList>(path, { ...query, limit: '10' });
  const rows = log.data?.flatMap((page) => page.logs) ?? [];
  const filtered = Object.values(filters).some(Boolean);

  return (
    <Section title={t('Request log')} action={rows.length > 0 && <ExportLink path={path} query={query} />}>
      <FilterBar>
        <DateFilters value={filters} onChange={setFilters} />
        <SelectFilter
          label={t('Outcome')}
          options={Object.entries(OUTCOMES).map(([outcome, text]) => [outcome, t(text)])}
          value={filters.outcome}
          onChange={(outcome) => setFilters({ outcome })}
        />
      </FilterBar>
      <Loaded what={t('requests')} from={log}>
        {() =>
          rows.length > 0 ? (
            <Table label={t('Requests')} columns={columnsOf(t)} rows={rows} rowKey={({ id }) => id} />
          ) : (
            <NoRows>
              {filtered ? t('No requests match.') : t('Requests made with this key will appear here.')}
            </NoRows>
          )
        }
      </Loaded>
      <ShowMore of={log} />
    </Section>
  );
}
