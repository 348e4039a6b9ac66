import { sql } from 'kysely';
import type { Actor } from '../actors/actor';
import { FIXED_METERS } from '../../platform/base/declared';
import { type Db, valueOf } from '../../platform/db/database';
import { allowanceOf } from '../owners/plan-of';

const MAX_SPENT_METERS = 200;

/**
 * The meters on which a limit can be trusted to bind: the built-in ones, a config's, and those that a route has spent.
 * Having been typed into a limit is not enough, or one misspelling would vouch for the next.
 */
export async function knownMeters(db: Db, actor: Actor, ownerId: string): Promise<string[]> {
  const whose = actor.admin ? sql`holder is not null` : sql`holder = ${ownerId}`;
  const spent = await valueOf(
    db,
    sql<string[]>`array(
      select distinct meter from public.eco_quota_usage
      where ${whose} and (lifetime_spent > 0 or month_credited > 0) order by meter limit ${MAX_SPENT_METERS}
    )`,
  );
  // `push` has checked these against the config, which this instance may not have.
  const pushed = sql<string[]>`array(
    select item ->> 'meter' from public.eco_plans, jsonb_array_elements(limits) item where in_config
  )`;
  // An owner cannot see what others spend, and has the word of the admin who set its limits.
  const vouchedFor = actor.admin
    ? await valueOf(db, pushed)
    : (await allowanceOf(db, ownerId)).limits.map(({ meter }) => meter);
  const own = [...(actor.instance.declared?.meters ?? []), ...spent, ...vouchedFor];
  return [...new Set([...FIXED_METERS, ...own.sort()])];
}
