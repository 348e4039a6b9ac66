import { phrase } from '@/components/host/phrase';
import type { Translate } from '@/components/host/text';
import { describeLimit } from '@/components/keys/limits';
import { describeQuota, type Quota } from '@/components/keys/rules';
import { capitalize } from '@/components/ui/format';
import { formatMinute } from '@/components/ui/time';
import type { AuditEvent } from '@/lib/manage/audit/list';
import type { Limit } from '@/lib/platform/base/limits';

/** A code such as `API_KEY_CREATED` or `allowed_ips`, in words. */
export const inWords = (code: string) =>
  capitalize(
    code
      .toLowerCase()
      .replaceAll('_', ' ')
      .replace(/^api /, '')
      .replace(/^org /, 'organization ')
      .replace(/\bauth\b/, 'authentication')
      .replace(/^url$/, 'URL')
      .replace(/\bip(s?)\b/, 'IP$1'),
  );

const isNothing = (value: unknown) =>
  value == null || value === '' || (typeof value === 'object' && Object.keys(value).length === 0);

/** What it means that a field is not set, where that is not "none". */
const WHEN_UNSET: Record<string, string> = {
  allowed_ips: phrase('any'),
  billing_anchor: phrase('calendar months'),
  events: phrase('all'),
  expires_at: phrase('never'),
  max_keys: phrase('the default'),
  plan: phrase('the default'),
  rate_limit_per_minute: phrase('the default'),
};

function describeNothing(t: Translate, field: string, value: unknown): string {
  // A plan with no list of scopes allows any, and one with an empty list allows none.
  if (field === 'scopes' && value === null) return t('any');
  return t(WHEN_UNSET[field] ?? phrase('none'));
}

function describeValue(t: Translate, field: string, value: unknown): string {
  if (isNothing(value)) return describeNothing(t, field, value);
  if (typeof value === 'boolean') return value ? t('yes') : t('no');
  if (field.endsWith('limits') || field === 'budgets')
    return (value as Limit[]).map((limit) => describeLimit(t, limit)).join(', ');
  if (Array.isArray(value)) return value.join(', ');
  if (field === 'quota') return describeQuota(t, value as Quota);
  if (typeof value === 'number') return t.number(value);
  if (typeof value !== 'string') return JSON.stringify(value);
  if (field === 'status' || field === 'reason') return t(value);
  return field.endsWith('_at') ? formatMinute(value, t.locale) : value;
}

/** One entry of an event's `changes`: a value, or what it was and what it became. */
function describeChange(t: Translate, field: string, change: unknown): string {
  const isEdit = typeof change === 'object' && change !== null && 'from' in change && 'to' in change;
  return isEdit
    ? `${describeValue(t, field, change.from)} → ${describeValue(t, field, change.to)}`
    : describeValue(t, field, change);
}

/**
 * An event's details as pairs of a label and a text. A webhook's empty list of events means all of them, and
 * its edit comes as the new state with the differences under `changed`.
 */
export const describeChanges = (t: Translate, { changed, ...state }: AuditEvent['changes']) =>
  Object.entries({ ...state, ...(changed as AuditEvent['changes'] | undefined) })
    .filter(([field, change]) => field === 'events' || field === 'scopes' || !isNothing(change))
    .map(([field, change]) => [t(inWords(field)), describeChange(t, field, change)]);

/** An event's heading, which names a switch of an owner as such. */
export function titleOf({ action, changes }: AuditEvent): string {
  const enabled = action === 'OWNER_UPDATED' && (changes.enabled as { to: boolean } | undefined);
  if (!enabled) return inWords(action);
  return enabled.to ? 'Owner enabled' : 'Owner disabled';
}

/** Who acted, when it was neither a user nor a key. */
export function describeOtherActor({ action, changes }: AuditEvent): string | undefined {
  if (action === 'API_KEY_LEAKED' || changes.reason === 'leaked') return phrase('A leak report');
  if (action === 'API_KEY_IMPORTED' || changes.reason === 'import') return phrase('An import');
  if (changes.reason === 'gone') return 'A 410 from the endpoint';
  return undefined;
}

/** A key imported without a prefix has a redacted form that tells it from no other. */
export const nameOfKey = ({ key_id, redacted_key }: AuditEvent) =>
  redacted_key && redacted_key !== 'imported…' ? redacted_key : key_id;

/** What `inWords` makes of the events and fields in a key's history. They are here to be listed for translators. */
export const KEY_HISTORY_TEXT = [
  phrase('Key created'),
  phrase('Key updated'),
  phrase('Key rotated'),
  phrase('Key revoked'),
  phrase('Key deleted'),
  phrase('Key imported'),
  phrase('Key leaked'),
  phrase('Allowed IPs'),
  phrase('Enabled'),
  phrase('Limits'),
  phrase('Expires at'),
  phrase('Grace seconds'),
  phrase('Rate limit per minute'),
  phrase('Reason'),
  phrase('Rotated from'),
  phrase('Rotated to'),
  phrase('Source'),
  phrase('URL'),
  phrase('Test mode'),
  phrase('active'),
  phrase('disabled'),
  phrase('expired'),
  phrase('revoked'),
  phrase('leaked'),
];
