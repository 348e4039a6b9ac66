import { type Limit, PERIODS } from '../base/limits';
import { DAY_MS } from '../base/time';
import { type Refusal, refuse } from '../base/verdicts';
import type { HeaderList } from '../http/respond';
import type { CounterState } from './batch';
import type { Grant } from './limiter';
import { quotaResetAt } from './quota';
import type { Holder, PeriodDemand, WindowDemand } from './terms';

/** Where a request left one limit. Times are in milliseconds, and a lifetime has none. */
export interface Standing extends Limit {
  holder: Holder;
  used: number;
  /** Whether the request was refused by it. */
  exceeded: boolean;
  resetAt: number | null;
  spanMs: number | null;
  now: number;
}

export const remainingOf = ({ limit, used }: Standing) => Math.max(0, limit - used);

export const windowStandings = (demands: WindowDemand[], { granted, now, windows }: Grant): Standing[] =>
  demands.map(({ meter, limit, per, holder, amount, spanMs }, place) => {
    const { used = 0, resetAt = now } = windows[place] ?? {};
    const exceeded = !granted && amount > 0 && used + amount > limit;
    return { meter, limit, per, holder, used, exceeded, resetAt, spanMs, now };
  });

export function periodStandings(demands: PeriodDemand[], states: CounterState[]): Standing[] {
  const standings: Standing[] = [];
  demands.forEach(({ meter, holder, amount, limits }, place) => {
    const state = states[place] as CounterState;
    const { now, monthStart, monthEnd } = state;
    for (const per of PERIODS) {
      const limit = limits[per];
      if (limit === undefined) continue;
      const resetAt = per === 'month' ? monthEnd : quotaResetAt(per, now);
      const spanMs = { day: DAY_MS, month: monthEnd - monthStart, lifetime: null }[per];
      const exceeded = state.short && state[per] + amount > limit;
      standings.push({ meter, limit, per, holder, used: state[per], exceeded, resetAt, spanMs, now });
    }
  });
  return standings;
}

/** `reset` is in Unix seconds. */
export interface RateLimit {
  limit: number;
  remaining: number;
  reset: number;
}

export const rateLimitHeaders = ({ limit, remaining, reset }: RateLimit): HeaderList => [
  ['X-RateLimit-Limit', String(limit)],
  ['X-RateLimit-Remaining', String(remaining)],
  ['X-RateLimit-Reset', String(reset)],
];

const end = ({ resetAt }: Standing) => resetAt ?? Number.MAX_SAFE_INTEGER;

/** Of the limits that refused a request, the one that it must wait longest for. */
export function slowestExceeded(standings: Standing[]): Standing | undefined {
  return standings.filter(({ exceeded }) => exceeded).sort((a, b) => end(b) - end(a))[0];
}

/** The refusal that counting ended in, naming the limit behind it. */
export function overLimit(code: string, standings: Standing[]): Refusal {
  const met = slowestExceeded(standings);
  if (!met) throw new Error(`No limit explains the outcome ${code}`);
  const { meter, limit, per, holder } = met;
  const amount =
    holder === 'quota' ? limit : `${limit} ${limit === 1 && meter === 'requests' ? 'request' : meter}`;
  const limit_of = holder === 'owner' ? 'owner' : 'key';
  const exceeded = `exceeded for ${limit_of === 'owner' ? "this key's owner" : 'this key'}`;
  const refusal =
    code === 'RATE_LIMITED'
      ? refuse(code, `Rate limit of ${amount} ${per === 'hour' ? 'an' : 'a'} ${per} ${exceeded}`)
      : refuse('QUOTA_EXCEEDED', `Quota of ${amount} per ${per} ${exceeded}`);
  return { ...refusal, limit: { meter, limit, per }, limit_of };
}
