/** The sliding windows, each with its length in milliseconds. */
export const WINDOWS = { second: 1000, minute: 60_000, hour: 3_600_000 };
export const PERIODS = ['day', 'month', 'lifetime'] as const;
export const BUDGET_PERIODS = ['day', 'month'] as const;
export const PERS = ['second', 'minute', 'hour', ...PERIODS] as const;

export type Period = (typeof PERIODS)[number];
export type Per = (typeof PERS)[number];

/** At most `limit` of a meter in each window or period. */
export interface Limit {
  meter: string;
  limit: number;
  per: Per;
}

/** A key's limit on `cost`, in its released form. Its months are always the calendar's. */
export interface Quota {
  limit: number;
  period: Period;
}

/** An amount for each meter. */
export type Spend = Record<string, number>;

export const isWindow = (per: Per): per is keyof typeof WINDOWS => per in WINDOWS;

export const sameKind = (a: Limit, b: Limit) => a.meter === b.meter && a.per === b.per;
