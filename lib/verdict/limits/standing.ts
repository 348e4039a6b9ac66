import { BUDGET_PERIODS, type Limit, type Period, PERIODS } from '../../platform/base/limits';
import { DAY_MS } from '../../platform/base/time';
import { type Refusal, refuse } from '../../platform/base/verdicts';
import { secondsUntil } from '../../platform/http/respond';
import { type CounterState, isFree } from './batch';
import type { ClaimResult } from './limiter';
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

export const windowStandings = (
  demands: WindowDemand[],
  { granted, now, windows }: ClaimResult,
): Standing[] =>
  demands.map(({ meter, limit, per, holder, amount, spanMs }, place) => {
    const { used = 0, resetAt = now } = windows[place] ?? {};
    const exceeded = !granted && amount > 0 && used + amount > limit;
    return { meter, limit, per, holder, used, exceeded, resetAt, spanMs, now };
  });

export function periodStandings(
  demands: PeriodDemand[],
  states: CounterState[],
  outcome: string,
): Standing[] {
  const standings: Standing[] = [];
  demands.forEach((demand, place) => {
    const { meter, amount, limits, budgets } = demand;
    const state = states[place] as CounterState;
    const { now, monthStart, monthEnd } = state;
    function add(holder: Holder, per: Period, limit?: number, used?: number, refused = false) {
      if (limit === undefined || used === undefined) return;
      const resetAt = per === 'month' ? monthEnd : quotaResetAt(per, now);
      const spanMs = { day: DAY_MS, month: monthEnd - monthStart, lifetime: null }[per];
      const exceeded = refused && used + amount > limit;
      standings.push({ meter, limit, per, holder, used, exceeded, resetAt, spanMs, now });
    }
    for (const per of PERIODS) add(demand.holder, per, limits[per], state[per], state.short);
    if (!budgets || isFree(demand)) return;
    for (const per of BUDGET_PERIODS)
      add('budget', per, budgets[per], state[`${per}Total`], outcome === 'QUOTA_EXCEEDED');
  });
  return standings;
}

const end = ({ resetAt }: Standing) => resetAt ?? Number.MAX_SAFE_INTEGER;

/** Of the limits that refused a request, the one that it must wait longest for. */
export function slowestExceeded(standings: Standing[]): Standing | undefined {
  return standings.filter(({ exceeded }) => exceeded).sort((a, b) => end(b) - end(a))[0];
}

/** A lifetime's limit never resets, but a 429 must name some wait. An admin may have raised it by then. */
export const LIFETIME_RETRY_SECONDS = 86_400;

/** The seconds until a limit has room. */
export const waitFor = ({ resetAt, now }: Standing) =>
  resetAt === null ? LIFETIME_RETRY_SECONDS : secondsUntil(resetAt, now);

/** The refusal that counting ended in, naming the limit behind it. */
export function overLimit(code: string, standings: Standing[]): Refusal {
  const met = slowestExceeded(standings);
  if (!met) throw new Error(`No limit explains the outcome ${code}`);
  const { meter, limit, per, holder } = met;
  const unit = limit === 1 && meter === 'requests' ? 'request' : meter;
  const amount = holder === 'quota' ? limit : `${limit} ${unit}`;
  const limit_of = holder === 'quota' ? 'key' : holder;
  const exceeded = `exceeded for ${limit_of === 'key' ? 'this key' : "this key's owner"}`;
  const refusal =
    code === 'RATE_LIMITED'
      ? refuse(code, `Rate limit of ${amount} ${per === 'hour' ? 'an' : 'a'} ${per} ${exceeded}`)
      : refuse(
          'QUOTA_EXCEEDED',
          `${holder === 'budget' ? 'Budget' : 'Quota'} of ${amount} per ${per} ${exceeded}`,
        );
  return { ...refusal, limit: { meter, limit, per }, limit_of };
}
