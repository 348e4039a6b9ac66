import { useText } from '@/components/host/text';
import { Table, type Column } from '@/components/ui/table';
import { Time } from '@/components/ui/time';
import type { FailureSources } from '@/lib/manage/audit/failures';
import type { KeySources } from '@/lib/manage/usage/sources';
import { Client } from './client';

type Source = (KeySources | FailureSources)['sources'][number];

export function SourceTable({ sources, empty }: { sources: Source[]; empty?: string }) {
  const t = useText();
  const columns: Column<Source>[] = [
    { header: t('Source'), width: 'w-1/2', cell: (source) => <Client {...source} /> },
    { header: t('Requests'), cell: ({ count }) => t.number(count) },
    { header: t('Last seen'), cell: ({ last_seen_at }) => <Time value={last_seen_at} /> },
  ];
  return (
    <Table label={t('Sources')} columns={columns} rows={sources} rowKey={JSON.stringify} empty={empty} />
  );
}
