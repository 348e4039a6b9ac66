import { sql } from 'kysely';
import { actAs } from '../actors/actor';
import { operation } from '../actors/operation';
import { forbidden, notFound } from '../../platform/base/errors';
import { ID_PATTERN } from '../../platform/base/ids';
import type { Limit } from '../../platform/base/limits';
import { DAY_MS } from '../../platform/base/time';
import { type Db, dbNow } from '../../platform/db/database';
import { keyStatus } from '../../platform/db/key-status';
import { present } from '../../platform/db/present';
import { quotaResetAt, toQuota } from '../../verdict/limits/quota';
import { groupName } from '../owners/owners';
import { type ApiKey, keyObject } from './objects';

export const EXPIRING_SOON_MS = 7 * DAY_MS;

interface Acting {
  id: string;
  account: { label: string; active: boolean };
}

/** Everything that the key object is made from. Subqueries, so that they run only for the rows returned. */
export function selectKeys(db: Db) {
  return db.selectFrom('eco_api_keys as k').select([
    'k.id',
    'k.eco_id',
    'k.name',
    'k.scopes',
    'k.test_mode',
    'k.last_used_at',
    'k.created_at',
    'k.redacted_key',
    'k.created_by',
    'k.expires_at',
    'k.revoked_at',
    'k.leaked_at',
    'k.rotated_to',
    'k.allowed_ips',
    'k.rate_limit_per_minute',
    'k.rate_limit_set_by_admin',
    'k.quota_limit',
    'k.quota_period',
    'k.quota_set_by_admin',
    'k.limits_set_by_admin',
    'k.metadata',
    sql<Limit[]>`k.limits`.as('limits'),
    'k.lineage_id',
    dbNow.as('now'),
    keyStatus.as('status'),
    sql<string | null>`case when k.origin_id is not null then (
      select p.id from public.eco_api_keys p where p.lineage_id = k.lineage_id and p.rotated_to = k.id
    ) end`.as('rotated_from'),
    sql<ApiKey['owner']>`(
        select json_build_object(
          'id', o.eco_id, 'type', o.type, 'label', eco_private.present_label(o.user_id, o.label), 'external_id', o.external_id
        ) from public.eco_identities o where o.eco_id = k.eco_id
      )`.as('owner'),
    sql<Acting | null>`(
      select json_build_object('id', acting.id, 'account', eco_private.acting_account(acting.id))
      from (select coalesce(o.user_id, k.acting_user) as id from public.eco_identities o where o.eco_id = k.eco_id) acting
      where acting.id is not null
    )`.as('acting'),
    sql<boolean>`(select o.enabled from public.eco_identities o where o.eco_id = k.eco_id)`.as(
      'owner_enabled',
    ),
    sql<string | null>`(select t.count from public.eco_api_key_totals t where t.key_id = k.id)`.as('total'),
    sql<string | null>`case when k.quota_limit is not null then (
        select eco_private.quota_spent(q, k.quota_period, (${dbNow} at time zone 'UTC')::date)
        from public.eco_quota_usage q where q.lineage_id = k.lineage_id
      ) end`.as('quota_spent'),
  ]);
}

export type KeyRow = Awaited<ReturnType<ReturnType<typeof selectKeys>['executeTakeFirstOrThrow']>>;

function quotaObject(row: KeyRow): ApiKey['quota'] {
  const quota = toQuota(row.quota_limit, row.quota_period);
  if (!quota) return null;
  const resetAt = quotaResetAt(quota.period, row.now.getTime());
  return {
    ...quota,
    remaining: Math.max(0, quota.limit - Number(row.quota_spent)),
    resets_at: resetAt === null ? null : new Date(resetAt).toISOString(),
  };
}

function actingFields({
  acting,
}: KeyRow): Pick<ApiKey, 'acting_user' | 'acting_user_label' | 'acting_user_status'> {
  if (!acting) return { acting_user: null, acting_user_label: null, acting_user_status: null };
  const { label, active } = acting.account;
  return {
    acting_user: acting.id,
    acting_user_label: label,
    acting_user_status: active ? 'active' : 'inactive',
  };
}

export function toKeyObject(row: KeyRow): ApiKey {
  const usable = row.status === 'active' || row.status === 'disabled';
  const timeLeft = (row.expires_at?.getTime() ?? Infinity) - row.now.getTime();
  return present(keyObject, {
    ...row,
    ...actingFields(row),
    expiring_soon: usable && timeLeft <= EXPIRING_SOON_MS,
    quota: quotaObject(row),
    metadata: row.metadata as ApiKey['metadata'],
    total_usage_count: Number(row.total),
  });
}

export async function findKey(db: Db, id: string): Promise<KeyRow> {
  const row = ID_PATTERN.test(id) && (await selectKeys(db).where('k.id', '=', id).executeTakeFirst());
  if (!row) throw notFound('API key');
  return row;
}

/** Reads a key and holds it until the transaction ends. */
export async function lockKey(db: Db, id: string): Promise<KeyRow> {
  // FOR UPDATE sees only the rows that the write policy lets through.
  const locked =
    ID_PATTERN.test(id) &&
    (await db.selectFrom('eco_api_keys').select('id').where('id', '=', id).forUpdate().executeTakeFirst());
  const row = await findKey(db, id);
  if (!locked) throw forbidden(`Only an admin of this ${groupName(row.eco_id)} can change its keys`);
  return row;
}

export const getKeyOperation = operation({
  method: 'GET',
  path: '/keys/{id}',
  summary: 'Read a key',
  scope: 'keys.read',
  response: keyObject,
  run: ({ actor, params }) => actAs(actor, async (db) => toKeyObject(await findKey(db, params.id))),
});
