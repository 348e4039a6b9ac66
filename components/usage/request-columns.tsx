import { useHost } from '@/components/host/host';
import { phrase } from '@/components/host/phrase';
import type { Translate } from '@/components/host/text';
import { Badge } from '@/components/ui/badge';
import type { Column } from '@/components/ui/table';
import { Time } from '@/components/ui/time';
import type { RequestLog as Row } from '@/lib/manage/usage/logs';
import { Client } from './client';

export const REFUSALS: Record<string, string> = {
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
  CROSS_SITE: phrase('Cross-site request'),
  MISSING_KEY: phrase('Missing key'),
  CONFLICTING_KEYS: phrase('Conflicting keys'),
};
export const OUTCOMES = {
  '': phrase('Any outcome'),
  admitted: phrase('Admitted'),
  refused: phrase('Refused'),
  ...REFUSALS,
};

function RequestId({ id }: { id: string }) {
  const { RequestLink } = useHost();
  const className = 'font-mono text-[0.6875rem] wrap-anywhere';
  return RequestLink ? (
    <RequestLink id={id} className={`link ${className}`}>
      {id}
    </RequestLink>
  ) : (
    <code className={`text-muted ${className}`}>{id}</code>
  );
}

export const requestColumns = (t: Translate): Column<Row>[] => [
  {
    header: t('Request'),
    width: 'w-[30%]',
    cell: ({ id, method, endpoint }) => (
      <div className="min-w-0">
        <code className="block text-xs wrap-anywhere">
          <span className="font-semibold">{method}</span> {endpoint}
        </code>
        <RequestId id={id} />
      </div>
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
  { header: t('Client'), width: 'w-[16%]', cell: (row) => <Client {...row} /> },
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
