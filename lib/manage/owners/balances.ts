import { sql } from 'kysely';
import { z } from 'zod';
import { isWindow, type Limit, type Period } from '../../platform/base/limits';
import type { Db } from '../../platform/db/database';
import { timeText } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';
import { limitObject } from '../../verdict/limits/fields';
import { quotaResetAt } from '../../verdict/limits/quota';
import { type Holder, windowDemand } from '../../verdict/limits/terms';
import { takeWindows } from '../../verdict/limits/windows';

export const balanceObject = z
  .object({
    ...limitObject.shape,
    used: z
      .int()
      .describe('What credits paid for counts only toward a budget. A settlement can take it past the limit'),
    remaining: z.int(),
    resets_at: timeText
      .nullable()
      .describe('For a window, when some capacity next comes back. Null for a lifetime'),
  })
  .meta({ id: 'LimitBalance' });

export type Balance = z.infer<typeof balanceObject>;

type Counter = Record<Period | 'credits' | 'dayTotal' | 'monthTotal', number>;

/** An owner's or a lineage's counters, as they stand. */
interface Counters {
  now: number;
  monthEnd: number;
  byMeter: ReadonlyMap<string, Counter>;
}

export async function readCounters(db: Db, holderId: string, anchor: Date | string | null) {
  type Row = Counter & { now: Date; month_start: Date; month_end: Date; meter: string | null };
  // As JSON, whose numbers arrive whole. A hosted Postgres prints only 15 digits of a float.
  const { rows } = await sql<Row>`
    select now, eco_private.month_edge(${anchor}, now, 0) as month_start, eco_private.month_edge(${anchor}, now, 1) as month_end,
      c.meter, to_json(c.day_spent) as day, to_json(c.month_spent) as month, to_json(c.lifetime_spent) as lifetime,
      to_json(c.day_spent + c.day_credited) as "dayTotal", to_json(c.month_spent + c.month_credited) as "monthTotal",
      to_json(c.credits) as credits
    from eco_private.clock() now left join eco_private.read_counters(${holderId}, ${anchor}, now) c on true
    order by c.meter`.execute(db);
  const [{ now, month_start, month_end }] = rows as [Row];
  const byMeter = new Map(rows.flatMap((row) => (row.meter === null ? [] : [[row.meter, row] as const])));
  return { now: now.getTime(), monthStart: month_start.getTime(), monthEnd: month_end.getTime(), byMeter };
}

/** What is left of an owner's grants of credits. Read it before the counters: it takes what has expired off them. */
export async function readCreditGrants(db: Db, ownerId: string) {
  const { rows } = await sql<{ meter: string; remaining: number; expires_at: Date | null }>`
    select meter, to_json(remaining) as remaining, expires_at from eco_private.open_grants(${ownerId})`.execute(
    db,
  );
  return rows.map((grant) => ({ ...grant, expires_at: grant.expires_at?.toISOString() ?? null }));
}

/** What is used and left of some limits. Reading a window takes nothing from it. */
export async function balancesOf(
  instance: Instance,
  { holder, holderId, ownerId }: { holder: Holder; holderId: string; ownerId: string },
  limits: Limit[],
  { now, monthEnd, byMeter }: Counters,
): Promise<Balance[]> {
  const windows = limits.flatMap((limit) => windowDemand(holder, holderId, limit, 0) ?? []);
  const states = windows.length > 0 ? (await takeWindows(instance, { tag: ownerId, windows })).windows : [];
  const usedOf = (counter: Counter | undefined, per: Period) =>
    counter?.[holder === 'budget' && per !== 'lifetime' ? (`${per}Total` as const) : per];
  return limits.map(({ meter, limit, per }) => {
    const { used = 0, resetAt = null } = isWindow(per)
      ? (states.shift() ?? {})
      : {
          used: usedOf(byMeter.get(meter), per),
          resetAt: per === 'month' ? monthEnd : quotaResetAt(per, now),
        };
    const resets_at = resetAt === null ? null : new Date(resetAt).toISOString();
    return { meter, limit, per, used, remaining: Math.max(0, limit - used), resets_at };
  });
}
