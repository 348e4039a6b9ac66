import { sql } from 'kysely';
import { actAs, operator } from '../actors/actor';
import { valueOf } from '../../platform/db/database';
import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';

const STEP_ROWS = 5000;
/** A long log takes several runs, so that other due work gets its turn. */
const RUN_MS = 30_000;

/** The ids of the owners whose erasure has begun and not ended, oldest first. */
export async function unfinishedErasures(instance: Instance): Promise<string[]> {
  const rows = await quickQuery<{ owner_id: string }>(
    instance,
    `select owner_id from eco_private.erasures join public.eco_identities on eco_id = owner_id order by erased_at`,
  );
  return rows.map((row) => row.owner_id);
}

/** Takes an erasure to its end, a transaction at a time. Postgres keeps the place, so any instance can go on. */
export async function continueErasure(instance: Instance, id: string, until = Infinity): Promise<void> {
  // As the operator, because admins who erase themselves have lost their powers by now.
  const actor = operator(instance, 'erasure');
  const step = sql<boolean>`eco_private.erase_owner(${id}, ${STEP_ROWS}::integer)`;
  let more = true;
  while (more && Date.now() < until) more = await actAs(actor, (db) => valueOf(db, step));
}

/** Due work: goes on with the erasures that were cut short. One that fails does not hold up the rest. */
export async function finishErasures(instance: Instance): Promise<void> {
  const until = Date.now() + RUN_MS;
  const failures: unknown[] = [];
  for (const id of await unfinishedErasures(instance)) {
    await continueErasure(instance, id, until).catch((error: unknown) => failures.push(error));
  }
  if (failures.length > 0) throw failures[0];
}
