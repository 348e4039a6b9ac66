import { sql } from 'kysely';
import { lockName, privilegedDb, valueOf } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';
import { isIdle } from './attention';

/** A log that is further behind than this allows is caught up with by the runs that follow. */
const MAX_RUN_MS = 10_000;

/** Adds the log's newer rows to the hourly sums. Says whether it caught up. */
export async function sumTraffic(instance: Instance): Promise<boolean> {
  const deadline = performance.now() + MAX_RUN_MS;
  for (const slow of [false, true]) {
    for (let more = true; more;) {
      if (performance.now() > deadline) return false;
      more = await valueOf(privilegedDb(instance), sql<boolean>`eco_private.sum_traffic(${slow})`);
    }
  }
  return true;
}

export function noteIdleKeys(instance: Instance): Promise<void> {
  return privilegedDb(instance)
    .transaction()
    .execute(async (db) => {
      await lockName(db, 'idle keys');
      await sql`delete from eco_private.idle_keys`.execute(db);
      await sql`insert into eco_private.idle_keys
        select k.id from public.eco_api_keys k where ${isIdle} order by k.created_at limit 100`.execute(db);
    });
}
