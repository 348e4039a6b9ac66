import type { PostgresPoolClient } from 'kysely';
import { STEP_DEADLINE_MS, withDeadline } from '../concurrency/deadline';
import { type Instance, instancePart } from '../instance/instance';
import { asOutage } from './failures';
import { Pool, type PoolOptions, type QueryOptions } from './pool';
import type { Statement } from './time-limit';

/** How many batches each step of verification may have in flight. */
export const LANES = 4;
/** For admitting and for logging. They are all opened only when Postgres is far away and the instance is busy. */
const QUICK_POOL_SIZE = 2 * LANES;
const CLOSE_MS = 3000;

type Limits = Pick<PoolOptions, 'size' | 'connectTimeoutMs' | 'timeoutMs'>;

const openPool = ({ config, log }: Instance, limits: Limits) =>
  new Pool({ url: config.DATABASE_URL, ca: config.DATABASE_CA, log, ...limits });

// Verification has connections of its own, so that slow handlers and reports cannot starve it.
const quickPool = instancePart('quick pool', (instance) =>
  openPool(instance, {
    size: QUICK_POOL_SIZE,
    connectTimeoutMs: STEP_DEADLINE_MS,
    timeoutMs: STEP_DEADLINE_MS,
  }),
);

const generalPool = instancePart('general pool', (instance) => {
  const { DATABASE_POOL_SIZE: size, DATABASE_TIMEOUT_SECONDS: seconds } = instance.config;
  return openPool(instance, { size, connectTimeoutMs: 10_000, timeoutMs: seconds * 1000 });
});

/** A connection for Kysely, from the pool that management and `withKeyOwner` share. */
export const generalSession = (instance: Instance, settings?: Record<string, string>) =>
  generalPool(instance).session(settings) as unknown as PostgresPoolClient;

/** Statements on the app's tables, as one transaction and one round trip. Gives the rows of the last. */
export async function appQuery<Row>(instance: Instance, statements: Statement[], options: QueryOptions) {
  const [before, { text, values }] = [statements.slice(0, -1), statements.at(-1) as Statement];
  return (await generalPool(instance).query(text, values, { ...options, before, author: 'app' }))
    .rows as Row[];
}

async function quickly<Row>(
  instance: Instance,
  text: string,
  values: unknown[],
  repeatable: boolean,
): Promise<Row[]> {
  const result = quickPool(instance).query(text, values, { repeatable });
  try {
    return (await withDeadline(result, STEP_DEADLINE_MS, 'Postgres')).rows as Row[];
  } catch (error) {
    throw asOutage(error);
  }
}

/**
 * One short statement as the connection's own role, which row-level security does not bind. It must be safe to
 * run twice: it is sent again if its connection had gone stale.
 */
export const quickQuery = <Row extends object>(instance: Instance, text: string, values: unknown[] = []) =>
  quickly<Row>(instance, text, values, true);

/** Like `quickQuery`, for a statement that counts. It is never sent twice. */
export const quickQueryOnce = <Row extends object>(instance: Instance, text: string, values: unknown[]) =>
  quickly<Row>(instance, text, values, false);

export async function closePools(instance: Instance): Promise<void> {
  await Promise.all([quickPool, generalPool].map(async (pool) => pool.take(instance)?.end(CLOSE_MS)));
}
