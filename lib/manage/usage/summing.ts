import { sql } from 'kysely';
import { privilegedDb, valueOf } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';

/** Adds the log's deferred rows to their keys' usage. Each statement must be a transaction of its own. */
export async function sumUsage(instance: Instance): Promise<void> {
  const db = privilegedDb(instance);
  await sql`select eco_private.close_usage()`.execute(db);
  while (await valueOf(db, sql<boolean>`eco_private.sum_usage()`));
}
