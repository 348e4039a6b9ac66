import {
  isWindow,
  type Limit,
  type Period,
  type Quota,
  sameKind,
  type Spend,
  WINDOWS,
} from '../../platform/base/limits';

/** Every limit that binds one key. A request's spend is stored with them, so a field here is a stored format. */
export interface Terms {
  ownerId: string;
  lineageId: string;
  /** When the owner's months start, in Unix milliseconds. */
  anchor: number | null;
  ownerLimits: Limit[];
  /** Its rate limit a minute is among them. */
  keyLimits: Limit[];
  quota: Quota | null;
  /** Whether the owner's meters are counted even where nothing limits them, so that a later plan knows their use. */
  metered: boolean;
  /** These three are left out where they are not set. */
  budgets?: Limit[];
  test?: true;
  /** When the owner's billing last changed. */
  changedAt?: number;
}

export type Holder = 'owner' | 'key' | 'quota' | 'budget';

export interface WindowDemand extends Limit {
  name: string;
  holder: Holder;
  amount: number;
  spanMs: number;
}

export interface PeriodDemand {
  name: string;
  holder: Holder;
  meter: string;
  anchor: number | null;
  amount: number;
  limits: Partial<Record<Period, number>>;
  /** Only on an owner's counter. */
  budgets?: Partial<Record<Period, number>> | undefined;
  test?: true | undefined;
  changedAt?: number | undefined;
}

/** A plan's limits, with an owner's own in place of those of the same kind. */
export const withOverrides = (planLimits: Limit[], own: Limit[]) => [
  ...planLimits.filter((limit) => !own.some((other) => sameKind(limit, other))),
  ...own,
];

export const replacesDefaultRate = (ownerLimits: Limit[]) =>
  ownerLimits.some(({ meter, per }) => meter === 'requests' && (per === 'second' || per === 'minute'));

const isRate = ({ meter, per }: Limit) => meter === 'requests' && per === 'minute';

/** A key's `limits` and its rate limit as one list. Two on requests a minute share a window, so the lower stands. */
export function withRateLimit(limits: Limit[], perMinute: number | null): Limit[] {
  if (perMinute === null) return limits;
  const limit = Math.min(perMinute, limits.find(isRate)?.limit ?? Infinity);
  return [{ meter: 'requests', limit, per: 'minute' }, ...limits.filter((other) => !isRate(other))];
}

export const counterName = (holderId: string, meter: string) => `${holderId} ${meter}`;

export function windowDemand(
  holder: Holder,
  holderId: string,
  limit: Limit,
  amount: number,
): WindowDemand | undefined {
  const { meter, per } = limit;
  if (!isWindow(per)) return undefined;
  // A key's rate limit keeps the name under which the last release counts it.
  const name = holder === 'key' && isRate(limit) ? holderId : `${holderId} ${meter} ${per}`;
  return { meter, limit: limit.limit, per, name, holder, amount, spanMs: WINDOWS[per] };
}

/** The windows that a request takes from. Only those on a meter that it spends can refuse it. */
export function windowDemands(
  { ownerId, lineageId, ownerLimits, keyLimits }: Terms,
  amounts: Spend,
): WindowDemand[] {
  const demands: WindowDemand[] = [];
  for (const holder of ['key', 'owner'] as const) {
    for (const limit of holder === 'key' ? keyLimits : ownerLimits) {
      if (!Object.hasOwn(amounts, limit.meter)) continue;
      const demand = windowDemand(
        holder,
        holder === 'key' ? lineageId : ownerId,
        limit,
        amounts[limit.meter] ?? 0,
      );
      if (demand) demands.push(demand);
    }
  }
  return demands;
}

function periodsOn(limits: Limit[], meter: string) {
  let found: PeriodDemand['limits'] | undefined;
  for (const each of limits)
    if (each.meter === meter && !isWindow(each.per)) (found ??= {})[each.per] = each.limit;
  return found;
}

/** The counters that a request is charged to. */
export function periodDemands(terms: Terms, amounts: Spend, metered: boolean): PeriodDemand[] {
  const { ownerId, lineageId, anchor, quota, test, changedAt } = terms;
  const demands: PeriodDemand[] = [];
  for (const [meter, amount] of Object.entries(amounts)) {
    if (quota && meter === 'cost') {
      demands.push({
        name: lineageId,
        holder: 'quota',
        meter,
        anchor: null,
        amount,
        limits: { [quota.period]: quota.limit },
      });
    }
    const own = periodsOn(terms.keyLimits, meter);
    if (own)
      demands.push({
        name: counterName(lineageId, meter),
        holder: 'key',
        meter,
        anchor,
        amount,
        limits: own,
      });
    if (!metered) continue;
    const name = counterName(ownerId, meter);
    const limits = periodsOn(terms.ownerLimits, meter) ?? {};
    const budgets = terms.budgets && periodsOn(terms.budgets, meter);
    demands.push({ name, holder: 'owner', meter, anchor, amount, limits, budgets, test, changedAt });
  }
  return demands;
}
