import { useState } from 'react';
import { phrase } from '@/components/host/phrase';
import { useText } from '@/components/host/text';
import { Badge } from '@/components/ui/badge';
import type { Tone } from '@/components/ui/tones';
import type { ApiKey } from '@/lib/manage/keys/objects';

export const STATUSES: Record<ApiKey['status'], { label: string; tone: Tone }> = {
  active: { label: phrase('Active'), tone: 'success' },
  disabled: { label: phrase('Disabled'), tone: 'warning' },
  expired: { label: phrase('Expired'), tone: 'neutral' },
  revoked: { label: phrase('Revoked'), tone: 'danger' },
};

export const hasEnded = ({ status }: ApiKey) => status === 'revoked' || status === 'expired';

const OWNER_DISABLED = { label: phrase('Owner disabled'), tone: 'warning' } as const;

const UNUSED_AFTER_MS = 30 * 86_400_000;

/** A key's status, and whatever about it needs attention. */
export function StatusBadges({ apiKey }: { apiKey: ApiKey }) {
  const t = useText();
  const [now] = useState(Date.now);
  const { status, expiring_soon, rotated_to, last_used_at, created_at } = apiKey;
  const unused = status === 'active' && now - Date.parse(last_used_at ?? created_at) > UNUSED_AFTER_MS;
  const { label, tone } = status === 'active' && !apiKey.owner_enabled ? OWNER_DISABLED : STATUSES[status];
  return (
    <div className="flex flex-wrap gap-1">
      <Badge tone={tone}>{t(label)}</Badge>
      {apiKey.leaked_at && <Badge tone="danger">{t('Leaked')}</Badge>}
      {rotated_to && <Badge tone="info">{t('Rotated')}</Badge>}
      {expiring_soon && <Badge tone="warning">{t('Expiring soon')}</Badge>}
      {unused && <Badge>{t('Unused for 30 days')}</Badge>}
    </div>
  );
}
