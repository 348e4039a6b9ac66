import { Badge } from '@/components/ui/badge';
import { Button } from '@/components/ui/button';
import { Table, type Column } from '@/components/ui/table';
import { Time } from '@/components/ui/time';
import type { ApiKey } from '@/lib/keys/schemas';
import { ScopeBadges, StatusBadge } from './key-badges';

function KeyName({ apiKey }: { apiKey: ApiKey }) {
  return (
    <div>
      <div className="font-medium wrap-anywhere">
        <bdi>{apiKey.name}</bdi> {apiKey.test_mode && <Badge tone="warning">Test</Badge>}
      </div>
      <code className="text-xs whitespace-nowrap text-muted">{apiKey.redacted_key}</code>
    </div>
  );
}

export function KeyTable({ keys, onRevoke }: { keys: ApiKey[]; onRevoke: (key: ApiKey) => void }) {
  const columns: Column<ApiKey>[] = [
    { header: 'Key', width: 'w-[28%]', cell: (key) => <KeyName apiKey={key} /> },
    { header: 'Status', cell: (key) => <StatusBadge status={key.status} /> },
    { header: 'Scopes', width: 'w-[28%]', cell: (key) => <ScopeBadges scopes={key.scopes} /> },
    {
      header: 'Last used',
      cell: (key) =>
        key.last_used_at ? <Time value={key.last_used_at} /> : <span className="text-muted">Never</span>,
    },
    { header: 'Created', cell: (key) => <Time value={key.created_at} precision="date" /> },
    {
      header: 'Actions',
      actions: true,
      cell: (key) =>
        key.status !== 'revoked' && (
          <Button size="small" aria-label={`Revoke ${key.name}`} onClick={() => onRevoke(key)}>
            Revoke
          </Button>
        ),
    },
  ];
  return <Table label="API keys" columns={columns} rows={keys} rowKey={(key) => key.id} />;
}
