import type { ReactNode } from 'react';
import { useText } from '@/components/host/text';
import { Fact, Facts } from '@/components/ui/facts';
import { Gauge } from '@/components/ui/gauge';
import { Tags } from '@/components/ui/tags';
import { Time, TimeAgo } from '@/components/ui/time';
import type { ApiKey } from '@/lib/manage/keys/objects';
import { describeLimit } from './limits';
import { describeQuota, draftOf } from './rules';

function QuotaLeft({ limit, period, remaining, resets_at }: NonNullable<ApiKey['quota']>) {
  const t = useText();
  return (
    <>
      {t('{remaining} left of {limit}', { remaining, limit: describeQuota(t, { limit, period }) })}
      <Gauge share={remaining / limit} alarming={remaining < limit / 10} className="my-1 max-w-48" />
      {resets_at && (
        <div className="text-xs text-muted">
          {t.rich('Resets {time}', { time: <Time value={resets_at} /> })}
        </div>
      )}
    </>
  );
}

interface KeyFactsProps {
  apiKey: ApiKey;
  /** Null where the owner's limits replace it. */
  usualLimit: number | null;
  /** Left out where there is only one. */
  owner?: ReactNode;
}

export function KeyFacts({ apiKey: key, usualLimit, owner }: KeyFactsProps) {
  const t = useText();
  const rate = key.rate_limit_per_minute ?? usualLimit;
  const { metadata } = draftOf(key);
  return (
    <Facts>
      {owner && (
        <Fact label={t('Owner')} span="@max-md:col-span-2">
          {owner}
        </Fact>
      )}
      {key.owner.type !== 'user' && key.acting_user_label !== null && (
        <Fact label={t('Acts as')} span="@max-md:col-span-2">
          <bdi className="wrap-anywhere">{key.acting_user_label}</bdi>
        </Fact>
      )}
      <Fact label={t('Created')}>
        <Time value={key.created_at} />
        {key.created_by && (
          <div className="text-xs text-muted">
            {key.created_by === 'cli' ? t('by the CLI') : t('by {name}', { name: key.created_by })}
          </div>
        )}
      </Fact>
      {key.revoked_at ? (
        <Fact label={t('Revoked')}>
          <Time value={key.revoked_at} />
        </Fact>
      ) : (
        <Fact label={key.status === 'expired' ? t('Expired') : t('Expires')}>
          {key.expires_at ? <Time value={key.expires_at} /> : t('Never')}
        </Fact>
      )}
      <Fact label={t('Last used')}>
        <TimeAgo value={key.last_used_at} />
        <div className="text-xs text-muted">
          {t('{count} admitted in total', { count: key.total_usage_count })}
        </div>
      </Fact>
      <Fact label={t('Scopes')}>{key.scopes.length > 0 ? <Tags values={key.scopes} /> : t('None')}</Fact>
      <Fact label={t('Allowed addresses')}>
        {key.allowed_ips.length > 0 ? <Tags values={key.allowed_ips} /> : t('Any')}
      </Fact>
      <Fact label={t('Rate limit')}>
        {rate === null ? t('As in the plan') : t('{count} a minute', { count: rate })}
        {rate !== key.rate_limit_per_minute && <span className="text-muted"> {t('(default)')}</span>}
      </Fact>
      <Fact label={t('Quota')}>{key.quota ? <QuotaLeft {...key.quota} /> : t('None')}</Fact>
      {key.limits.length > 0 && (
        <Fact label={t('Other limits')} span="col-span-2">
          <Tags values={key.limits.map((limit) => describeLimit(t, limit))} />
        </Fact>
      )}
      <Fact label={t('Key id')} span="col-span-2">
        <code className="text-xs select-all">{key.id}</code>
      </Fact>
      {metadata && (
        <Fact label={t('Metadata')} span="col-span-2">
          <pre className="text-xs whitespace-pre-wrap">{metadata}</pre>
        </Fact>
      )}
    </Facts>
  );
}
