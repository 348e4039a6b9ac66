import { useState } from 'react';
import { Badge } from '@/components/ui/badge';
import type { Tone } from '@/components/ui/tones';
import type { ApiKey } from '@/lib/keys/schemas';

export const STATUSES: Record<ApiKey['status'], { label: string; tone: Tone }> = {
  active: { label: 'Active', tone: 'success' },
  disabled: { label: 'Disabled', tone: 'warning' },
  expired: { label: 'Expired', tone: 'neutral' },
  revoked: { label: 'Revoked', tone: 'danger' },
};

const SCOPES_SHOWN = 3;

const UNUSED_AFTER_MS = 30 * 86_400_000;

/** A key's status, and whatever about it needs attention. */
export function StatusBadges({ apiKey }: { apiKey: ApiKey }) {
  const [now] = useState(Date.now);
  const { status, expiring_soon, rotated_to, last_used_at, created_at } = apiKey;
  const unused = status === 'active' && now - Date.parse(last_used_at ?? created_at) > UNUSED_AFTER_MS;
  return (
    <div className="flex flex-wrap gap-1">
      <Badge tone={STATUSES[status].tone}>{STATUSES[status].label}</Badge>
      {rotated_to && <Badge tone="info">Rotated</Badge>}
      {expiring_soon && <Badge tone="warning">Expiring soon</Badge>}
      {unused && <Badge>Unused for 30 days</Badge>}
    </div>
  );
}

export function Tags({ values }: { values: string[] }) {
  return (
    <div className="flex min-w-0 flex-wrap gap-1">
      {values.map((value) => (
        <code key={value} className="rounded bg-subtle px-1.5 py-0.5 text-xs text-muted wrap-anywhere">
          {value}
        </code>
      ))}
    </div>
  );
}

export function ScopeBadges({ scopes }: Pick<ApiKey, 'scopes'>) {
  if (scopes.length === 0) return <span className="text-muted">None</span>;
  if (scopes.length <= SCOPES_SHOWN) return <Tags values={scopes} />;
  return (
    <details>
      <summary className="cursor-pointer text-muted in-open:mb-1">{scopes.length} scopes</summary>
      <Tags values={scopes} />
    </details>
  );
}
