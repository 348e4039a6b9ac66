import { refusal } from '@/components/api/client';
import type { Translate } from '@/components/host/text';
import type { ApiKey } from '@/lib/manage/keys/objects';
import type { UpdateKeyRequest } from '@/lib/manage/keys/update';
import { draftLimits, type LimitDraft, PER_TEXT, readLimits } from './limits';
import { readOptionalCount } from './read-number';

export type Quota = NonNullable<UpdateKeyRequest['quota']>;

type QuotaPeriod = Quota['period'];

export const QUOTA_PERIODS: Record<QuotaPeriod, string> = {
  day: PER_TEXT.day,
  month: PER_TEXT.month,
  lifetime: PER_TEXT.lifetime,
};

export const describeQuota = (t: Translate, { limit, period }: Quota) =>
  `${t.number(limit)} ${t(QUOTA_PERIODS[period])}`;

type RuleField = 'allowed_ips' | 'rate_limit_per_minute' | 'quota' | 'limits' | 'metadata';

/** A key's rules as they are typed into the form. */
export type RulesDraft = Record<Exclude<RuleField, 'limits'>, string> & {
  period: QuotaPeriod;
  limits: LimitDraft[];
};

export const writeMetadata = (metadata: object = {}) =>
  Object.keys(metadata).length > 0 ? JSON.stringify(metadata, null, 2) : '';

export function draftOf(key?: ApiKey): RulesDraft {
  return {
    allowed_ips: key?.allowed_ips.join('\n') ?? '',
    rate_limit_per_minute: String(key?.rate_limit_per_minute ?? ''),
    quota: String(key?.quota?.limit ?? ''),
    period: key?.quota?.period ?? 'month',
    limits: draftLimits(key?.limits),
    metadata: writeMetadata(key?.metadata),
  };
}

export function readMetadata(text: string) {
  const finite = (_: string, value: unknown) => {
    if (value === Infinity || value === -Infinity) throw new RangeError('A number is too large.');
    return value;
  };
  try {
    return JSON.parse(text.trim() || '{}', finite) as ApiKey['metadata'];
  } catch {
    throw refusal('metadata', 'must be valid JSON, such as {"team": "billing"}');
  }
}

export function readRules(draft: RulesDraft, locale?: string): Pick<UpdateKeyRequest, RuleField> {
  const limit = readOptionalCount('quota', draft.quota, locale);
  return {
    allowed_ips: draft.allowed_ips.split(/[\s,]+/).filter(Boolean),
    rate_limit_per_minute: readOptionalCount('rate_limit_per_minute', draft.rate_limit_per_minute, locale),
    quota: limit === null ? null : { limit, period: draft.period },
    limits: readLimits(draft.limits, locale),
    metadata: readMetadata(draft.metadata),
  };
}
