import pg from 'pg';
import { reasonOf } from '../errors';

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
