import type { Decision } from '../../platform/base/verdicts';
import { Batcher } from '../../platform/concurrency/batcher';
import { isDataError, sqlState } from '../../platform/db/failures';
import { LANES, quickQuery } from '../../platform/db/pools';
import { type Instance, instancePart } from '../../platform/instance/instance';
import {
  type CounterState,
  type Counts,
  decodePeriods,
  decodeWindows,
  encodePeriods,
  encodeWindows,
} from '../limits/batch';
import type { ClaimResult } from '../limits/limiter';
import type { PeriodDemand, WindowDemand } from '../limits/terms';
import { type Facts, type KeysReply, receiveFacts } from './facts';
import { logEntry, type LogRow } from './log-row';
import type { Reserved } from './verdict';
import { batchNumbers } from './writers';

/** What Postgres is to do for one request, in one statement, provided that the cached facts behind it are not stale. */
export interface Admission {
  /** The verdict so far. Only a VALID one is counted. */
  outcome: string;
  cached?: Facts | undefined;
  windows: WindowDemand[];
  periods: PeriodDemand[];
  /** Kept, for the request to be settled by. */
  reserves?: (Reserved & { id: string }) | undefined;
  /** Logged with the outcome that counting gives. */
  row?: LogRow | undefined;
  /** A key whose time of last use is to be refreshed if it is admitted. A cached key's is seen to anyway. */
  touch: string | null;
  /** The service that asks about this request, and its own row for the log. */
  service?: { cached: Facts; row: LogRow } | undefined;
}

interface Counted {
  /** STALE if cached facts were. Nothing has then been counted or logged. */
  outcome: Decision['code'] | 'STALE';
  claimed: ClaimResult;
  counters: CounterState[];
  /** After STALE, the key's facts, if they were what had changed. */
  fresh: Facts | Error | undefined;
}

interface Reply {
  counts: Counts;
  fresh?: KeysReply | null;
}

const ADMIT = 'select * from eco_private.admit($1, $2, $3, $4, $5, $6, $7, $8, $9)';
const ALREADY_COUNTED = 'NK001';

function encodeCached(admissions: Admission[]) {
  const places = new Map<Facts, number>();
  function placeOf(facts: Facts | undefined) {
    if (facts && !places.has(facts)) places.set(facts, places.size + 1);
    return facts ? places.get(facts) : null;
  }
  const checks = admissions.map(({ cached }) => placeOf(cached));
  const service_checks = admissions.map(({ service }) => placeOf(service?.cached));
  const distinct = [...places.keys()];
  if (distinct.length === 0) return null;
  return {
    hashes: distinct.map(({ hash }) => hash),
    versions: distinct.map(({ version }) => version),
    checks,
    service_checks,
  };
}

export function encodeSpends(admissions: Pick<Admission, 'reserves' | 'periods'>[]) {
  const spends = [];
  let before = 0;
  for (const [index, { reserves, periods }] of admissions.entries()) {
    if (reserves) {
      const owners = periods.flatMap(({ holder, meter }, place) =>
        holder === 'owner' ? [[meter, before + place + 1] as const] : [],
      );
      spends.push({ ...reserves, request: index + 1, demands: Object.fromEntries(owners) });
    }
    before += periods.length;
  }
  return spends.length > 0 ? spends : null;
}

function encodeLog(admissions: Admission[]) {
  const rows: string[] = [];
  admissions.forEach(({ row, service }, index) => {
    if (row) rows.push(logEntry(row, index + 1, true));
    if (service) rows.push(logEntry(service.row, index + 1));
  });
  return rows.length > 0 ? rows : null;
}

async function send(instance: Instance, values: unknown[]): Promise<Reply> {
  try {
    return (await quickQuery<Reply>(instance, ADMIT, values))[0] as Reply;
  } catch (error) {
    if (sqlState(error) !== ALREADY_COUNTED) throw error;
    // It was sent again after its reply was lost.
    const text = 'select counts from eco_private.log_writers where id = $1 and last_batch = $2';
    const [kept] = await quickQuery<Reply>(instance, text, values.slice(0, 2));
    if (!kept) throw error;
    return kept;
  }
}

async function admitBatch(
  instance: Instance,
  admissions: Admission[],
  number: unknown[],
): Promise<Counted[]> {
  const [windows, periods] = [admissions.map((each) => each.windows), admissions.map((each) => each.periods)];
  const charges = encodePeriods(periods);
  const parts = [encodeCached(admissions), encodeWindows(windows), charges, encodeSpends(admissions)];
  const { counts, fresh } = await send(instance, [
    ...number,
    admissions.map(({ outcome }) => outcome),
    ...parts.map((part) => part && JSON.stringify(part)),
    encodeLog(admissions),
    admissions.some(({ touch }) => touch) ? admissions.map(({ touch }) => touch) : null,
  ]);

  const results = decodeWindows(windows, counts.outcomes, counts.windows);
  const counters = decodePeriods(periods, charges?.places ?? [], counts.periods);
  const found = fresh && receiveFacts(instance, fresh);
  return admissions.map(({ cached }, index) => ({
    outcome: counts.outcomes[index] as Counted['outcome'],
    claimed: results[index] as ClaimResult,
    counters: counters[index] as CounterState[],
    fresh: cached && found?.get(cached.hash),
  }));
}

const batcherOf = instancePart('admissions', (instance) => {
  const nextBatch = batchNumbers();
  const run = (admissions: Admission[], lane: number) => admitBatch(instance, admissions, nextBatch(lane));
  return new Batcher({
    name: 'admit',
    metrics: instance.metrics,
    run,
    lanes: LANES,
    blamesItem: isDataError,
  });
});

export const admit = (instance: Instance, admission: Admission) => batcherOf(instance).add(admission);
