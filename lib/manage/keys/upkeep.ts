import { sql } from 'kysely';
import { dbNow, privilegedDb } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';
import { EXPIRING_SOON_MS } from './read';

const BATCH = 500;

async function advance(instance: Instance, from: string[], to: string, withinMs: number): Promise<void> {
  for (let noted = BATCH; noted === BATCH;) {
    const { numAffectedRows } = await sql`
      update public.eco_api_keys set expiry_stage = ${to} where id = any (array(
        select id from public.eco_api_keys
        where status <> 'revoked' and expiry_stage = any (${from})
          and expires_at <= ${dbNow} + make_interval(secs => ${withinMs / 1000})
        limit ${BATCH} for no key update skip locked
      ))`.execute(privilegedDb(instance));
    noted = Number(numAffectedRows);
  }
}

/** Notes the keys that have expired or soon will, which a trigger announces. Instances skip each other's rows. */
export async function noteExpiries(instance: Instance): Promise<void> {
  await advance(instance, ['ahead', 'soon'], 'passed', 0);
  await advance(instance, ['ahead'], 'soon', EXPIRING_SOON_MS);
}

/** Sums the rows of eco_private.key_counts that have piled up for an owner. */
export async function foldKeyCounts(instance: Instance): Promise<void> {
  await sql`
    with gone as (
      delete from eco_private.key_counts where id = any (array(
        select id from eco_private.key_counts
        where owner = any (array(select distinct owner from eco_private.key_counts where not folded))
        for update skip locked
      )) returning *
    )
    insert into eco_private.key_counts (owner, status, count, folded)
    select owner, status, sum(count), true from gone
    group by 1, 2 having sum(count) <> 0`.execute(privilegedDb(instance));
}
