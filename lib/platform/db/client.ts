import type { PostgresPoolClient } from 'kysely';
import pg from 'pg';
import { rawSetting, readSettings } from '../instance/config';
import { explainDatabaseFailure } from '../base/connection-advice';
import { driverOptions } from './address';
import { type Db, dbOver } from './database';

async function connect(url: string): Promise<pg.Client> {
  // DATABASE_CA belongs to DATABASE_URL, and not to an embedded stack that is started beside it.
  const ca = url === rawSetting('DATABASE_URL') ? readSettings(['DATABASE_CA']).DATABASE_CA : undefined;
  let client: pg.Client | undefined;
  try {
    client = new pg.Client({ ...driverOptions({ url, ca }), connectionTimeoutMillis: 10_000 });
    // The query in flight is rejected with the same error.
    client.on('error', () => undefined);
    await client.connect();
    return client;
  } catch (cause) {
    await client?.end();
    throw new Error(`Cannot connect to DATABASE_URL: ${explainDatabaseFailure(cause)}`, { cause });
  }
}

/** A connection of its own with no query timeout, for work that is too long for a pool's. */
export async function withClient<T>(databaseUrl: string, use: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = await connect(databaseUrl);
  try {
    return await use(client);
  } finally {
    await client.end();
  }
}

/** The rows of plain SQL, on a connection that the caller holds. */
export const rowsOn = (client: pg.ClientBase) => async (text: string, values: unknown[]) =>
  (await client.query<object>(text, values)).rows;

/** Queries on a connection that the caller holds, and so in whatever transaction it has begun. */
export function dbOn(client: pg.ClientBase): Db {
  const held = { query: client.query.bind(client), release: () => undefined };
  return dbOver(() => Promise.resolve(held as unknown as PostgresPoolClient));
}
