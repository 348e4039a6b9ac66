import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import { actAs, operator } from '../actors/actor';
import { addressBucket } from '../base/addresses';
import { dbNow } from '../db/database';
import { keyStatus } from '../db/key-status';
import type { Instance } from '../instance/instance';
import { throttle } from '../limits/throttle';
import { lookUp } from '../verify/look-up';
import { soleKey, withoutScheme } from '../verify/read-key';

const REPORTS_A_MINUTE = 30;
/** Longer than a revocation usually takes, so that the time to answer says little. */
const MIN_ANSWER_MS = 250;
const AT_ONCE = 500;

/** A text that may be a key, and what to tell the audit log of where it was found. */
export interface Sighting {
  text: string;
  where: Record<string, string>;
}

async function idOf(instance: Instance, text: string): Promise<string | undefined> {
  const presented = soleKey([withoutScheme(text.trim())]);
  return typeof presented === 'string' ? (await lookUp(instance, presented))?.key.id : undefined;
}

/** A key that is marked already is left alone, so a report can be repeated. */
async function markLeaked(instance: Instance, places: Map<string, object>, ip: string | null): Promise<void> {
  const byId = JSON.stringify(Object.fromEntries(places));
  await actAs(operator(instance, 'leak report'), (db) =>
    sql`with found as (
      select k.id, ${keyStatus} as was from public.eco_api_keys k
      where k.id = any (${[...places.keys()]}) and k.leaked_at is null order by k.id for update
    ), marked as (
      update public.eco_api_keys k
      set status = 'revoked', leaked_at = ${dbNow}, revoked_at = case found.was when 'revoked' then k.revoked_at else ${dbNow} end
      from found where k.id = found.id returning k.id, k.eco_id, k.redacted_key, found.was
    )
    insert into public.eco_audit_events (action, owner_id, key_id, redacted_key, source_ip, changes)
    select action, eco_id, id, redacted_key, ${ip}, changes from marked, lateral (values
      (1, 'API_KEY_REVOKED', jsonb_build_object('status', jsonb_build_object('from', was, 'to', 'revoked'), 'reason', 'leaked')),
      (2, 'API_KEY_LEAKED', ${byId}::jsonb -> id)
    ) events (step, action, changes) where step = 2 or was <> 'revoked' order by id, step`.execute(db),
  );
}

/** Revokes whichever sightings are of real keys, and says which were. */
export async function revokeLeaked(
  instance: Instance,
  sightings: Sighting[],
  ip: string | null,
): Promise<boolean[]> {
  const real: boolean[] = [];
  // A key that cannot be judged must not keep the others alive.
  const failures: unknown[] = [];
  const keepFailure = (error: unknown) => void failures.push(error);
  for (let start = 0; start < sightings.length; start += AT_ONCE) {
    const some = sightings.slice(start, start + AT_ONCE);
    const lookups = await Promise.allSettled(some.map(({ text }) => idOf(instance, text)));
    const places = new Map<string, object>();
    for (const [nth, { text, where }] of some.entries()) {
      // Keys that need a bcrypt check can crowd each other out of its queue, so those that failed go again in turn.
      const lookup = lookups[nth];
      let id = lookup?.status === 'fulfilled' ? lookup.value : undefined;
      if (lookup?.status === 'rejected' && failures.length === 0)
        id = await idOf(instance, text).catch(keepFailure);
      if (id && !places.has(id)) places.set(id, where);
      real.push(id !== undefined);
    }
    if (places.size > 0) await markLeaked(instance, places, ip);
  }
  if (failures.length > 0) throw failures[0] as Error;
  return real;
}

/** Anyone's report. Holding the whole key is their only authority. */
export async function reportLeaks(instance: Instance, keys: string[], ip: string | null): Promise<void> {
  await throttle(instance, addressBucket(ip), REPORTS_A_MINUTE, 'leak reports');
  const floor = sleep(MIN_ANSWER_MS);
  await revokeLeaked(
    instance,
    [...new Set(keys)].map((text) => ({ text, where: {} })),
    ip,
  );
  await floor;
}
