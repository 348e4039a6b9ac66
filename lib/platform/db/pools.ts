import type { PostgresPoolClient } from 'kysely';
import { STEP_DEADLINE_MS, withDeadline } from '../concurrency/deadline';
import { Shares } from '../concurrency/shares';
import { type Instance, instancePart } from '../instance/instance';
import { asOutage } from './failures';
import { Pool, type PoolOptions, type QueryOptions, type SessionOptions } from './pool';
import type { Statement } from './statement';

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

/** A size below 4 is raised, so that one owner's connections, another's and management's are three different ones. */
const generalSize = ({ config: { DATABASE_POOL_SIZE: size } }: Instance) =>
  Math.max(size, Math.min(size + 2, 4));

const generalPool = instancePart('general pool', (instance) =>
  openPool(instance, {
    size: generalSize(instance),
    connectTimeoutMs: 10_000,
    timeoutMs: instance.config.DATABASE_TIMEOUT_SECONDS * 1000,
  }),
);

// Keys never have the last connection, so that a revocation does not wait behind the traffic that it is to stop.
const sharesOf = instancePart('pool shares', (instance) => new Shares(generalSize(instance) - 1));

/** Runs work that takes one connection on an owner's behalf, when that owner's turn comes. */
export const inOwnersTurn = <T>(instance: Instance, ownerId: string, work: () => Promise<T>) =>
  sharesOf(instance).run(ownerId, work);

/** A connection for Kysely, from the pool that management and `withKeyOwner` share. */
export const generalSession = (instance: Instance, options?: SessionOptions) =>
  generalPool(instance).session(options) as unknown as PostgresPoolClient;

/** A statement on the app's tables and its company, as one transaction and one round trip. */
export const appQuery = (instance: Instance, { text, values }: Statement, options: QueryOptions) =>
  generalPool(instance).query(text, values, { ...options, author: 'app' });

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
