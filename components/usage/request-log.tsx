import { ExportLink } from '@/components/api/export-link';
import { usePages } from '@/components/api/hooks';
import { Loaded, ShowMore } from '@/components/api/loaded';
import { useText } from '@/components/host/text';
import { keyPath } from '@/components/keys/api';
import { DateFilters, rangeOf } from '@/components/ui/date-filters';
import { FilterBar, SelectFilter, useFilters } from '@/components/ui/filters';
import { Section } from '@/components/ui/section';
import { Table } from '@/components/ui/table';
import type { LogList } from '@/lib/manage/usage/logs';
import { OUTCOMES, requestColumns } from './request-columns';

export function RequestLog({ keyId }: { keyId: string }) {
  const t = useText();
  const [filters] = useFilters('outcome', 'from', 'to');
  const path = `${keyPath(keyId)}/logs`;
  const query = { outcome: filters.outcome, ...rangeOf(filters) };
  const log = usePages<LogList>(path, { ...query, limit: '10' });
  const rows = log.data?.flatMap((page) => page.logs) ?? [];
  const filtered = Object.values(filters).some(Boolean);
  const empty = filtered ? t('No requests match.') : t('Requests made with this key will appear here.');

  return (
    <Section title={t('Request log')} action={rows.length > 0 && <ExportLink path={path} query={query} />}>
      <FilterBar>
        <DateFilters />
        <SelectFilter name="outcome" label={t('Outcome')} options={t.options(OUTCOMES)} />
      </FilterBar>
      <Loaded what={t('requests')} from={log}>
        {() => <Table label={t('Requests')} columns={requestColumns(t)} rows={rows} empty={empty} />}
      </Loaded>
      <ShowMore of={log} />
    </Section>
  );
}
