import { describeQuota, type Quota } from '@/components/keys/rules';
import { capitalize } from '@/components/ui/format';

/** A code such as `API_KEY_CREATED` or `allowed_ips`, in words. */
export const inWords = (code: string) =>
  capitalize(
    code
      .toLowerCase()
      .replaceAll('_', ' ')
      .replace(/^api /, '')
      .replace(/^org /, 'organization ')
      .replace(/\bauth\b/, 'authentication')
      .replace(/\bip(s?)\b/, 'IP$1'),
  );

export const isNothing = (value: unknown) =>
  value == null || value === '' || (typeof value === 'object' && Object.keys(value).length === 0);

function describeValue(field: string, value: unknown): string {
  if (isNothing(value)) return 'none';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (Array.isArray(value)) return value.join(', ');
  if (field === 'quota') return describeQuota(value as Quota);
  if (typeof value !== 'string') return JSON.stringify(value);
  if (!field.endsWith('_at')) return value;
  return new Date(value).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

/** One entry of an event's `changes`: a value, or what it was and what it became. */
export function describeChange(field: string, change: unknown): string {
  const isEdit = typeof change === 'object' && change !== null && 'from' in change && 'to' in change;
  return isEdit
    ? `${describeValue(field, change.from)} → ${describeValue(field, change.to)}`
    : describeValue(field, change);
}
