import { Badge } from '@/components/ui/badge';
import type { Tone } from '@/components/ui/tones';
import type { ApiKey } from '@/lib/keys/schemas';

const STATUSES: Record<ApiKey['status'], { label: string; tone: Tone }> = {
  active: { label: 'Active', tone: 'success' },
  disabled: { label: 'Disabled', tone: 'warning' },
  expired: { label: 'Expired', tone: 'neutral' },
  revoked: { label: 'Revoked', tone: 'danger' },
};

const SCOPES_SHOWN = 3;

export function StatusBadge({ status }: Pick<ApiKey, 'status'>) {
  return <Badge tone={STATUSES[status].tone}>{STATUSES[status].label}</Badge>;
}

function Scopes({ scopes }: Pick<ApiKey, 'scopes'>) {
  return (
    <div className="flex flex-wrap gap-1">
      {scopes.map((scope) => (
        <span key={scope} title={scope} className="flex max-w-48">
          <Badge className="font-mono">{scope}</Badge>
        </span>
      ))}
    </div>
  );
}

export function ScopeBadges({ scopes }: Pick<ApiKey, 'scopes'>) {
  if (scopes.length === 0) return <span className="text-muted">None</span>;
  if (scopes.length <= SCOPES_SHOWN) return <Scopes scopes={scopes} />;
  return (
    <details>
      <summary className="cursor-pointer text-muted in-open:mb-1">{scopes.length} scopes</summary>
      <Scopes scopes={scopes} />
    </details>
  );
}
