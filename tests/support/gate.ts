import pg from 'pg';
import { onTestFinished } from 'vitest';
import { waitFor } from '../../scripts/processes';
import { shared } from './shared';

// The second to arrive waits behind the first, not behind the gate.
const HELD = `with recursive held (pid) as (
    select pg_backend_pid()
    union select a.pid from pg_stat_activity a, held where held.pid = any (pg_blocking_pids(a.pid))
  ) select pid from held join pg_stat_activity using (pid) where pid <> pg_backend_pid() and strpos(query, $1) > 0`;

export const WINDOW_LOCK = 'select from eco_private.rate_windows where subject = $1 for update';

/** Takes the locks of a statement, and keeps them until `open`. */
export async function closeGate(lock: string, values: unknown[], databaseUrl?: string) {
  const client = new pg.Client(databaseUrl ?? shared.env.DATABASE_URL);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query('begin');
  await client.query(lock, values);
  return {
    /** Waits until `count` statements that contain `text` are held up, and gives their backends' ids. */
    holds: (count: number, text: string) =>
      waitFor(async () => {
        await client.query('select pg_stat_clear_snapshot()');
        const { rows } = await client.query(HELD, [text]);
        return rows.length >= count && rows.map((row) => row.pid);
      }, `${count} statements at the gate`),
    open: () => client.query('commit'),
  };
}
