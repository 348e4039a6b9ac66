import { sql } from 'kysely';
import { dbNow, privilegedDb } from '../db/database';

const BATCH = 500;

/** Notes the keys whose expiry has passed, a batch at a time. Instances skip each other's rows. */
export async function noteExpiries(): Promise<void> {
  for (let noted = BATCH; noted === BATCH;) {
    const { rows } = await sql`
      update public.eco_api_keys set expiry_stage = 'passed' where id = any (array(
        select id from public.eco_api_keys
        where status <> 'revoked' and expiry_stage in ('ahead', 'soon') and expires_at <= ${dbNow}
        limit ${BATCH} for no key update skip locked
      )) returning id`.execute(privilegedDb);
    noted = rows.length;
  }
}

/** Sums the rows of eco_private.key_counts that have piled up for an owner. */
export async function foldKeyCounts(): Promise<void> {
  await sql`
    with gone as (
      delete from eco_private.key_counts where id = any (array(
        select id from eco_private.key_counts
        where owner = any (array(select distinct owner from eco_private.key_counts where not folded))
        for update skip locked
      )) returning *
    )
    insert into eco_private.key_counts (owner, status, count, folded)
    select owner, status, sum(count), true from gone group by 1, 2 having sum(count) <> 0`.execute(
    privilegedDb,
  );
}
