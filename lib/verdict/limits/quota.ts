import type { Period, Quota } from '../../platform/base/limits';

/** When the calendar's period around `now` ends, in Unix milliseconds. Null for a lifetime quota. */
export function quotaResetAt(period: Period, now: number): number | null {
  if (period === 'lifetime') return null;
  const day = new Date(now);
  return period === 'day'
    ? Date.UTC(day.getUTCFullYear(), day.getUTCMonth(), day.getUTCDate() + 1)
    : Date.UTC(day.getUTCFullYear(), day.getUTCMonth() + 1);
}

/** A key's quota from its two columns. */
export function toQuota(limit: string | number | null, period: string | null): Quota | null {
  return limit === null ? null : { limit: Number(limit), period: period as Period };
}
