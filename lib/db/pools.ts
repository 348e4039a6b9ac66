import pg from 'pg';
import { readSettings } from '../config';
import { STEP_DEADLINE_MS, withDeadline } from '../deadline';
import { ApiError, unavailable } from '../errors';
import { getLog } from '../log';
import { sharedInstance } from '../shared-instance';

function openPool(options: pg.PoolConfig): pg.Pool {
  const pool = new pg.Pool({
    connectionString: readSettings(['DATABASE_URL']).DATABASE_URL,
    application_name: 'nexus-keys',
    keepAlive: true,
    idleTimeoutMillis: 60_000,
    allowExitOnIdle: true,
    ...options,
  });
  // Unhandled, either event would end the process. A client in use also fails its query, which reports it.
  pool.on('error', (err) => getLog().warn({ err }, 'Lost an idle database connection'));
  pool.on('connect', (client) => client.on('error', () => undefined));
  return pool;
}

// Verification has connections of its own, so that slow handlers and reports cannot starve it.
const quickPool = sharedInstance('quick-pool', () =>
  openPool({ max: 6, connectionTimeoutMillis: STEP_DEADLINE_MS }),
);

export const generalPool = sharedInstance('general-pool', () =>
  openPool({
    max: readSettings(['DATABASE_POOL_SIZE']).DATABASE_POOL_SIZE,
    connectionTimeoutMillis: 10_000,
    query_timeout: 30_000,
  }),
);

/** The SQLSTATE of an error that Postgres sent. Undefined for any other error. */
export function sqlState(error: unknown): string | undefined {
  const sent = error instanceof Error && 'severity' in error && 'code' in error;
  return sent ? String(error.code) : undefined;
}

/** Whether Postgres refused the values that it was sent, in which case the statement did nothing. */
export const isDataError = (error: unknown) => /^(22|23|54)/.test(sqlState(error) ?? '');

/** Turns a driver error that means "no connection, no answer or no capacity" into a 503. */
export function asOutage(error: unknown): unknown {
  if (error instanceof ApiError || error instanceof TypeError) return error;
  const state = sqlState(error);
  return state === undefined || /^(08|28|53|57|58|55P03|25006|3D000)/.test(state)
    ? unavailable(error)
    : error;
}

/** One short statement as the connection's own role, which row-level security does not bind. */
export async function quickQuery<Row extends object>(text: string, values: unknown[] = []): Promise<Row[]> {
  const pool = quickPool.get();
  let client: pg.PoolClient | undefined;
  try {
    client = await pool.connect();
    const { rows } = await withDeadline(client.query<Row>(text, values), STEP_DEADLINE_MS, 'Postgres');
    client.release();
    return rows;
  } catch (error) {
    client?.release(true);
    throw asOutage(error);
  }
}

export async function closePools(): Promise<void> {
  await Promise.all([quickPool.take()?.end(), generalPool.take()?.end()]);
}
