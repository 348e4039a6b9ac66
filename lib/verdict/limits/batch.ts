import type { ClaimResult, Take } from './limiter';
import type { PeriodDemand } from './terms';

// A batch's demands as eco_private.take_windows and spend_periods take them, and their answers.

/** The demands of all requests in one list, with each name once. Places count from 1, as Postgres's arrays do. */
function flatten<Demand extends { name: string }>(byRequest: Demand[][]) {
  const demands = byRequest.flat();
  const byName = new Map(demands.map((demand) => [demand.name, demand]));
  // Sorted, so that two instances lock the same rows in the same order.
  const names = [...byName.keys()].sort();
  const placeOf = new Map(names.map((name, index) => [name, index + 1]));
  return {
    demands,
    names,
    named: names.map((name) => byName.get(name) as Demand),
    places: demands.map(({ name }) => placeOf.get(name) as number),
    requests: byRequest.flatMap((own, index) => own.map(() => index + 1)),
  };
}

export function encodeWindows(byRequest: Take[][]) {
  const { demands, named, names, places, requests } = flatten(byRequest);
  if (demands.length === 0) return null;
  const [limits, amounts] = [demands.map(({ limit }) => limit), demands.map(({ amount }) => amount)];
  return { names, spans: named.map(({ spanMs }) => spanMs), requests, places, limits, amounts };
}

export interface WindowCounts {
  used: number[];
  resets: number[];
  now: number;
}

export function decodeWindows(
  byRequest: Take[][],
  outcomes: string[],
  counts: WindowCounts | null,
): ClaimResult[] {
  let demand = 0;
  return byRequest.map((own, request) => ({
    granted: outcomes[request] !== 'RATE_LIMITED',
    now: counts?.now ?? 0,
    windows: own.map(() => ({ used: counts?.used[demand] ?? 0, resetAt: counts?.resets[demand++] ?? 0 })),
  }));
}

/** A cost of 0 is free, whatever has been spent. */
export const isFree = ({ meter, amount }: PeriodDemand) => meter === 'cost' && amount === 0;

const toDate = (time: number | null = null) => (time === null ? null : new Date(time));

/** Left out if none is set, which spares Postgres reading it. */
const ifAny = <T>(values: T[]) => (values.some((value) => value != null) ? values : undefined);

export function encodePeriods(byRequest: PeriodDemand[][]) {
  const { demands, named, names, places, requests } = flatten(byRequest);
  if (demands.length === 0) return null;
  const limits = demands.map((demand) => (isFree(demand) ? {} : demand.limits));
  const budgets = ifAny(demands.map((demand) => (isFree(demand) ? undefined : demand.budgets)));
  return {
    names,
    anchors: named.map(({ anchor }) => toDate(anchor)),
    requests,
    places,
    amounts: demands.map(({ amount }) => amount),
    day_limits: limits.map(({ day }) => day ?? null),
    month_limits: limits.map(({ month }) => month ?? null),
    lifetime_limits: limits.map(({ lifetime }) => lifetime ?? null),
    changes: ifAny(named.map(({ changedAt }) => toDate(changedAt))),
    tests: ifAny(demands.map(({ test }) => test)),
    day_budgets: budgets?.map((each) => each?.day),
    month_budgets: budgets?.map((each) => each?.month),
  };
}

export interface PeriodCounts {
  day: number[];
  month: number[];
  lifetime: number[];
  paid: (number | null)[];
  dayTotal: number[] | null;
  monthTotal: number[] | null;
  monthStarts: string[];
  monthEnds: string[];
  now: string;
}

/** A counter as one demand left it. Times are Unix milliseconds. */
export interface CounterState {
  day: number;
  month: number;
  lifetime: number;
  /** With what credits paid. Known only where there are budgets. */
  dayTotal: number | undefined;
  monthTotal: number | undefined;
  /** Whether this demand is one that did not fit its limits. */
  short: boolean;
  monthStart: number;
  monthEnd: number;
  now: number;
}

export function decodePeriods(
  byRequest: PeriodDemand[][],
  places: number[],
  counts: PeriodCounts | null,
): CounterState[][] {
  if (!counts) return byRequest.map(() => []);
  const now = Date.parse(counts.now);
  const [starts, ends] = [counts.monthStarts.map(Date.parse), counts.monthEnds.map(Date.parse)];
  let next = 0;
  return byRequest.map((own) =>
    own.map(() => {
      const demand = next++;
      const counter = (places[demand] ?? 0) - 1;
      return {
        day: counts.day[demand] ?? 0,
        month: counts.month[demand] ?? 0,
        lifetime: counts.lifetime[demand] ?? 0,
        dayTotal: counts.dayTotal?.[demand],
        monthTotal: counts.monthTotal?.[demand],
        short: counts.paid[demand] === null,
        monthStart: starts[counter] ?? now,
        monthEnd: ends[counter] ?? now,
        now,
      };
    }),
  );
}

/** What eco_private.take_limits gives. */
export interface Counts {
  outcomes: string[];
  windows: WindowCounts | null;
  periods: PeriodCounts | null;
}
