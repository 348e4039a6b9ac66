import { type Translate, useText } from '@/components/host/text';
import { Table, type Column } from '@/components/ui/table';
import { Time } from '@/components/ui/time';
import type { FailureSources } from '@/lib/audit/failures';
import type { KeySources } from '@/lib/usage/sources';
import { Client } from './client';

type Source = (KeySources | FailureSources)['sources'][number];

const columnsOf = (t: Translate): Column<Source>[] => [
  { header: t('Source'), width: 'w-1/2', cell: (source) => <Client {...source} /> },
  { header: t('Requests'), cell: ({ count }) => t.number(count) },
  { header: t('Last seen'), cell: ({ last_seen_at }) => <Time value={last_seen_at} /> },
];

export function SourceTable({ sources }: { sources: Source[] }) {
  const t = useText();
  return (
    <Table
      label={t('Sources')}
      columns={columnsOf(t)}
      rows={sources}
      rowKey={(source) => JSON.stringify(source)}
    />
  );
}
