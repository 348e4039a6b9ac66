import { setTimeout as sleep } from 'node:timers/promises';
import { actAs, type Actor, operator } from '../actors/actor';
import { recordChange } from '../actors/record-change';
import { addressBucket } from '../base/addresses';
import { NexusError } from '../base/errors';
import { dbNow } from '../db/database';
import type { Instance } from '../instance/instance';
import { throttle } from '../limits/throttle';
import { lookUp } from '../verify/look-up';
import { soleKey, withoutScheme } from '../verify/read-key';
import { lockKey } from './read';
import { revokeLockedKey } from './revoke';

const REPORTS_A_MINUTE = 30;
/** Longer than a revocation usually takes, so that the time to answer says little. */
const MIN_ANSWER_MS = 250;

async function revokeIfReal(reporter: Actor, text: string): Promise<void> {
  const presented = soleKey([withoutScheme(text.trim())]);
  const id = typeof presented === 'string' && (await lookUp(reporter.instance, presented))?.key.id;
  if (!id) return;
  await actAs(reporter, async (db) => {
    const key = await lockKey(db, id);
    if (key.leaked_at) return;
    await revokeLockedKey(db, reporter, key, { reason: 'leaked' });
    await db.updateTable('eco_api_keys').set({ leaked_at: dbNow }).where('id', '=', id).execute();
    await recordChange(db, reporter, { action: 'API_KEY_LEAKED', ownerId: key.eco_id, key, changes: {} });
  }).catch((error: unknown) => {
    // Deleted since the lookup.
    if (!(error instanceof NexusError && error.status === 404)) throw error;
  });
}

/** Revokes whichever of `keys` are real. Holding the whole key is the reporter's only authority. */
export async function reportLeaks(instance: Instance, keys: string[], ip: string | null): Promise<void> {
  await throttle(instance, addressBucket(ip), REPORTS_A_MINUTE, 'leak reports');
  const reporter = { ...operator(instance, 'leak report'), ip };
  const floor = sleep(MIN_ANSWER_MS);
  // In turn, so that keys which need a bcrypt check do not crowd each other out of its queue.
  for (const key of new Set(keys)) await revokeIfReal(reporter, key);
  await floor;
}
