import pg from 'pg';

/** All of DISCARD ALL but DISCARD PLANS. No query can see a cached plan, and planning is most of a short one's work. */
export const WIPE_SESSION = `close all; set session authorization default; reset all; deallocate all; unlisten *; select pg_advisory_unlock_all(); discard temp; discard sequences`;

const pools = new Map<string, pg.Pool>();

/** Like `withClient`, on a connection that is reset and kept for a moment. A new one costs more than most queries. */
export async function withSpareClient<T>(url: string, use: (client: pg.ClientBase) => Promise<T>) {
  if (!pools.has(url)) {
    const pool = new pg.Pool({
      connectionString: url,
      max: 32,
      idleTimeoutMillis: 3000,
      allowExitOnIdle: true,
    });
    // A database may be stopped while these are idle. A query in flight is rejected with the same error.
    pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
    pools.set(url, pool);
  }
  const client = await pools.get(url).connect();
  try {
    return await use(client);
  } finally {
    const resetting = client.query('rollback').then(() => client.query(WIPE_SESSION));
    await resetting.then(() => client.release(), client.release);
  }
}
