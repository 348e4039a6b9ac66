import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import { actAs, operator } from '../actors/actor';
import { addressBucket } from '../../platform/base/addresses';
import { dbNow } from '../../platform/db/database';
import { keyStatus } from '../../platform/db/key-status';
import type { Instance } from '../../platform/instance/instance';
import { throttle } from '../../verdict/limits/throttle';
import { lookUp } from '../../verdict/verify/look-up';
import { soleKey, withoutScheme } from '../../verdict/verify/read-key';
import { siftKeys } from './sift';

const REPORTS_A_MINUTE = 30;
/** Longer than a revocation usually takes, so that the time to answer says little. */
const MIN_ANSWER_MS = 250;
const LOOKUPS_AT_ONCE = 500;
const MARKS_AT_ONCE = 2500;

/** A text that may be a key, and what to tell the audit log of where it was found. */
export interface Sighting {
  text: string;
  where: Record<string, string>;
}

function keyIn(text: string): string | undefined {
  const presented = soleKey([withoutScheme(text.trim())]);
  return typeof presented === 'string' ? presented : undefined;
}

const inGroups = <Item>(items: Item[], size: number) =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, nth) =>
    items.slice(nth * size, (nth + 1) * size),
  );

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

/** The ids of those that are keys. One that cannot be judged goes to `failures`, and does not keep the others alive. */
async function lookUpEach(instance: Instance, texts: string[], failures: unknown[]) {
  const lookups = await Promise.allSettled(texts.map((text) => lookUp(instance, text)));
  const ids = new Map<string, string>();
  for (const [nth, text] of texts.entries()) {
    // Keys that need a bcrypt check can crowd each other out of its queue, so those that failed go again in turn.
    const lookup = lookups[nth];
    let facts = lookup?.status === 'fulfilled' ? lookup.value : undefined;
    if (lookup?.status === 'rejected' && failures.length === 0)
      facts = await lookUp(instance, text).catch((error: unknown) => void failures.push(error));
    if (facts?.key.id) ids.set(text, facts.key.id);
  }
  return ids;
}

/** Revokes whichever sightings are of real keys, and says which were. */
export async function revokeLeaked(instance: Instance, sightings: Sighting[], ip: string | null) {
  const texts = sightings.map(({ text }) => keyIn(text));
  const firstPlaces = new Map<string, object | undefined>();
  for (const [nth, text] of texts.entries())
    if (text && !firstPlaces.has(text)) firstPlaces.set(text, sightings[nth]?.where);

  const real = new Set<string | undefined>();
  const failures: unknown[] = [];
  async function revoke(ids: Map<string, string>) {
    const groups = inGroups([...ids], MARKS_AT_ONCE).values();
    async function markRemaining() {
      for (const some of groups) {
        const places = new Map(some.map(([text, id]) => [id, firstPlaces.get(text) ?? {}]));
        await markLeaked(instance, places, ip).catch((error: unknown) => failures.push(error));
      }
    }
    // Most of a large report's time is Postgres's own work, so it gets half the pool.
    await Promise.all(
      Array.from({ length: Math.ceil(instance.config.DATABASE_POOL_SIZE / 2) }, markRemaining),
    );
    for (const text of ids.keys()) real.add(text);
  }

  const { ids, doubtful } = await siftKeys(instance, [...firstPlaces.keys()]);
  await revoke(ids);
  for (const some of inGroups(doubtful, LOOKUPS_AT_ONCE))
    await revoke(await lookUpEach(instance, some, failures));
  if (failures.length > 0) throw failures[0] as Error;
  return texts.map((text) => real.has(text));
}

/** Anyone's report. Holding the whole key is their only authority. */
export async function reportLeaks(instance: Instance, keys: string[], ip: string | null): Promise<void> {
  await throttle(instance, addressBucket(ip), REPORTS_A_MINUTE, 'leak reports');
  const floor = sleep(MIN_ANSWER_MS);
  const sightings = [...new Set(keys)].map((text) => ({ text, where: {} }));
  await revokeLeaked(instance, sightings, ip);
  await floor;
}
