import { type RawBuilder, sql } from 'kysely';
import { z } from 'zod';
import { type Db, dbNow } from '../../platform/db/database';
import { hasStatus } from '../../platform/db/key-status';
import { timeText } from '../../platform/input/fields';
import { EXPIRING_SOON_MS } from '../keys/read';
import { limitObject } from '../../verdict/limits/fields';
import { planName } from '../owners/plan-of';
import { failingWebhooks } from './failing-webhooks';

const EACH = 5;

const keyToSee = z
  .object({ id: z.string(), name: z.string(), owner_label: z.string(), at: timeText })
  .meta({ id: 'KeyToSee' });

export const attentionObject = z
  .object({
    leaked_keys: z.array(keyToSee).describe('Reported in the last 30 days'),
    expiring_keys: z.array(keyToSee).describe('Within 7 days, and not rotated'),
    unused_keys: z.array(keyToSee).describe('For 30 days. `at` is the last use, or else the creation'),
    owners_near_limit: z
      .array(limitObject.extend({ id: z.string(), label: z.string(), used: z.int() }))
      .describe("At 80% or more of a period's limit"),
    failing_webhooks: z
      .array(
        z.object({ id: z.string(), owner_id: z.string(), url: z.string(), retries_ran_out: z.boolean() }),
      )
      .describe('With a delivery that is being retried, or whose retries ran out with none delivered since'),
  })
  .describe(`Up to ${EACH} of each`);

export type Attention = z.infer<typeof attentionObject>;

const lastUse = sql`coalesce(k.last_used_at, k.created_at)`;
export const isIdle = sql<boolean>`${hasStatus.active} and ${lastUse} < ${dbNow} - interval '30 days'`;

/** Of the key `k`. Across owners, a key's name does not tell whose it is. */
export const ownerLabel = sql`(select eco_private.present_label(o.user_id, o.label) from public.eco_identities o where o.eco_id = k.eco_id)`;

const list = (query: RawBuilder<unknown>) =>
  sql`(select coalesce(json_agg(found), '[]') from (${query} limit ${EACH}) found)`;

/** `whose` is an owner's id, or `all`. */
export async function readAttention(db: Db, whose: string): Promise<Attention> {
  const owns = (column: string) => (whose === 'all' ? sql`true` : sql`${sql.ref(column)} = ${whose}`);
  const keys = (at: RawBuilder<unknown>, condition: RawBuilder<unknown>, order: 'asc' | 'desc' = 'asc') =>
    list(sql`select k.id, k.name, ${ownerLabel} as owner_label,
        to_char(${at} at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as at
      from public.eco_api_keys k where ${owns('k.eco_id')} and ${condition} order by ${at} ${sql.raw(order)}`);

  // The stages are listed because the index on expiry starts with that column.
  const expiring = sql`k.status <> 'revoked' and k.rotated_to is null and k.expiry_stage in ('ahead', 'soon')
    and k.expires_at > ${dbNow} and k.expires_at <= ${dbNow} + make_interval(secs => ${EXPIRING_SOON_MS / 1000})`;
  const idle =
    whose === 'all' ? sql`k.id = any (array(select eco_private.idle_key_ids())) and ${isIdle}` : isIdle;
  const nearLimit = sql`select o.eco_id as id, eco_private.present_label(o.user_id, o.label) as label, l.*, used
    from public.eco_identities o, lateral (
      select distinct on (meter, per) meter, per, "limit"
      from rows from (
        jsonb_to_recordset(o.limits || coalesce((select limits from public.eco_plans where name = ${planName}), '[]'))
          as (meter text, per text, "limit" bigint)
      ) with ordinality given order by meter, per, ordinality
    ) l, lateral (
      select case l.per when 'day' then c.day_spent when 'month' then c.month_spent when 'lifetime' then c.lifetime_spent end as used
      from public.eco_quota_usage q, eco_private.counter_at(q, o.billing_anchor, eco_private.clock()) c
      where q.lineage_id = o.eco_id || ' ' || l.meter limit 1
    ) spent
    where o.eco_id = any (array(select eco_private.owners_to_watch(${whose}))) and o.deleted_at is null
      and l."limit" > 0 and used >= l."limit" * 0.8
    order by used::numeric / l."limit" desc`;

  const { rows } = await sql<Attention>`select
    ${keys(sql`k.leaked_at`, sql`k.leaked_at > ${dbNow} - interval '30 days'`, 'desc')} as leaked_keys,
    ${keys(sql`k.expires_at`, expiring)} as expiring_keys,
    ${keys(lastUse, idle)} as unused_keys,
    ${list(nearLimit)} as owners_near_limit,
    ${list(failingWebhooks(whose))} as failing_webhooks`.execute(db);
  return rows[0] as Attention;
}
