import type { PostgresPoolClient } from 'kysely';
import pg from 'pg';
import { reasonOf } from '../errors';
import { type Db, dbOver } from './database';

/** A connection of its own with no query timeout, for work that is too long for a pool's. */
export async function withClient<T>(databaseUrl: string, use: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new pg.Client({ connectionString: databaseUrl, connectionTimeoutMillis: 10_000 });
  // The query in flight is rejected with the same error.
  client.on('error', () => undefined);
  try {
    await client.connect().catch((cause: unknown) => {
      throw new Error(`Cannot connect to DATABASE_URL: ${reasonOf(cause)}`, { cause });
    });
    return await use(client);
  } finally {
    await client.end();
  }
}

/** Queries on a connection that the caller holds, and so in whatever transaction it has begun. */
export function dbOn(client: pg.ClientBase): Db {
  const held = { query: client.query.bind(client), release: () => undefined };
  return dbOver(() => Promise.resolve(held as unknown as PostgresPoolClient));
}
