import { useHost } from '@/components/host/host';
import { useText } from '@/components/host/text';
import { Badge } from '@/components/ui/badge';
import { Table, type Column } from '@/components/ui/table';
import { FoldedTags } from '@/components/ui/tags';
import { Time, TimeAgo } from '@/components/ui/time';
import { Sparkline } from '@/components/usage/sparkline';
import type { KeyList } from '@/lib/manage/keys/list';
import { ActingUserLine } from './acting-user';
import { KeyActions } from './key-actions';
import { StatusBadges } from './key-badges';
import type { KeyIntent } from './key-dialogs';

type ListedKey = KeyList['keys'][number];

function KeyName({ apiKey, showOwner }: { apiKey: ListedKey; showOwner: boolean }) {
  const t = useText();
  const { KeyLink } = useHost();
  return (
    <div className="wrap-anywhere">
      <div className="flex items-start gap-1.5">
        <KeyLink
          id={apiKey.id}
          title={apiKey.name}
          className="line-clamp-2 rounded-xs text-left font-medium text-accent hover:underline"
        >
          <bdi>{apiKey.name}</bdi>
        </KeyLink>{' '}
        {apiKey.test_mode && (
          <Badge tone="warning" className="shrink-0">
            {t('Test')}
          </Badge>
        )}
      </div>
      <code className="text-xs whitespace-nowrap text-muted">{apiKey.redacted_key}</code>
      <ActingUserLine apiKey={apiKey} />
      {showOwner && (
        <div title={apiKey.owner.label} className="line-clamp-1 text-xs text-muted">
          {t.rich('Owner: {owner}', { owner: <bdi>{apiKey.owner.label}</bdi> })}
        </div>
      )}
    </div>
  );
}

function Lifetime({ apiKey: { created_at, expires_at, status } }: { apiKey: ListedKey }) {
  const t = useText();
  const date = expires_at && <Time value={expires_at} precision="date" />;
  return (
    <div className="whitespace-nowrap">
      <Time value={created_at} precision="date" />
      {status !== 'revoked' && (
        <div className="text-xs text-muted">
          {!date
            ? t('No expiry')
            : status === 'expired'
              ? t.rich('Expired {date}', { date })
              : t.rich('Expires {date}', { date })}
        </div>
      )}
    </div>
  );
}

interface KeyTableProps {
  keys: ListedKey[];
  showOwner: boolean;
  /** Absent for someone who may only read. */
  onChoose?: (intent: KeyIntent) => void;
}

export function KeyTable({ keys, showOwner, onChoose }: KeyTableProps) {
  const t = useText();
  const columns: Column<ListedKey>[] = [
    { header: t('Key'), width: 'w-[26%]', cell: (key) => <KeyName apiKey={key} showOwner={showOwner} /> },
    { header: t('Status'), cell: (key) => <StatusBadges apiKey={key} /> },
    {
      header: t('Scopes'),
      width: 'w-[20%]',
      cell: (key) => (
        <FoldedTags
          values={key.scopes}
          summary={t('{count} scopes', { count: key.scopes.length })}
          whenEmpty={t('None')}
        />
      ),
    },
    {
      header: t('Last 7 days'),
      minor: true,
      cell: (key) => key.recent_usage && <Sparkline counts={key.recent_usage} />,
    },
    { header: t('Last used'), cell: (key) => <TimeAgo value={key.last_used_at} /> },
    { header: t('Created'), minor: true, cell: (key) => <Lifetime apiKey={key} /> },
  ];
  const actions =
    onChoose &&
    ((key: ListedKey) => <KeyActions apiKey={key} prominent={['Revoke']} size="small" onChoose={onChoose} />);
  return <Table label={t('API keys')} columns={columns} actions={actions} rows={keys} />;
}
