import { type Insertable, sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { conflict, invalid } from '../../platform/base/errors';
import { DAY_MS } from '../../platform/base/time';
import { generateKey } from '../../verdict/credentials/key-format';
import { makeSeal } from '../../verdict/credentials/seal';
import { type Db, dbNow } from '../../platform/db/database';
import type { DB } from '../../platform/db/schema.generated';
import { nameField, timeField, wholeNumber } from '../../platform/input/fields';
import { lockManagedOwner, type Owner, ownerField } from '../owners/owners';
import { actingColumns, chooseActingUser } from './acting-user';
import { assertNameIsFree, assertRoomForKey } from './allowance';
import { keyRuleFields, scopesField } from './fields';
import { type IssuedKey, issuedKeyObject } from './objects';
import { assertMayGrant, beginGranting, type Powers } from './powers';
import { findKey, toKeyObject } from './read';

export const createKeyRequest = z
  .object({
    name: nameField,
    scopes: scopesField,
    test_mode: z.boolean().default(false),
    expires_in_days: wholeNumber(1, 365).optional(),
    expires_at: timeField('end').nullable().optional().describe('Null means never, whatever the default'),
    owner: ownerField.optional(),
    ...keyRuleFields,
  })
  .refine((body) => body.expires_in_days === undefined || body.expires_at === undefined, {
    path: ['expires_at'],
    error: 'cannot be given together with expires_in_days',
  });

type CreateKeyRequest = z.output<typeof createKeyRequest>;

type KeyColumns = Insertable<DB['eco_api_keys']>;

export const powerColumns = ({ scopes, allowed_ips, rate_limit_per_minute, quota, limits }: Powers) => ({
  scopes,
  allowed_ips,
  rate_limit_per_minute,
  quota_limit: quota?.limit ?? null,
  quota_period: quota?.period ?? null,
  limits: JSON.stringify(limits),
});

/** Makes a secret and stores its hash. `lifetimeMs` counts from the very `created_at` that is stored. */
export async function issueKey(
  db: Db,
  actor: Actor,
  owner: Owner,
  columns: Omit<KeyColumns, 'id' | 'eco_id' | 'key_hash'> & { test_mode: boolean },
  { lifetimeMs, predecessorId }: { lifetimeMs: number | undefined; predecessorId?: string },
): Promise<IssuedKey> {
  if (!owner.enabled) throw conflict('OWNER_INACTIVE', 'This owner is disabled, and can make no keys');
  const { id, key, hash, redacted } = generateKey(actor.instance.config.API_KEY_PREFIX, columns.test_mode);
  const { id: ownerId, userId, externalId } = owner;
  const actingUser = await chooseActingUser(actor, owner, predecessorId);
  await db
    .insertInto('eco_api_keys')
    .values({
      ...columns,
      id,
      eco_id: ownerId,
      key_hash: hash,
      seal: makeSeal(actor.instance, { id, hash, ownerId, userId, externalId }),
      ...actingColumns(actor.instance, id, actingUser),
      redacted_key: redacted,
      created_by: actor.label,
      created_at: dbNow,
      ...(lifetimeMs !== undefined && {
        expires_at: sql<Date>`least(${dbNow} + ${`${lifetimeMs} milliseconds`}::interval, '9999-12-31T23:59:59.999Z')`,
      }),
    })
    .execute();
  return { ...toKeyObject(await findKey(db, id)), key_id: id, key };
}

async function createKey(actor: Actor, request: CreateKeyRequest): Promise<IssuedKey> {
  const { name, scopes, test_mode, expires_at, metadata = {} } = request;
  const { allowed_ips = [], rate_limit_per_minute = null, quota = null, limits = [] } = request;
  const powers = { scopes, test_mode, allowed_ips, rate_limit_per_minute, quota, limits };
  if (test_mode && actor.liveOnly) throw invalid('test_mode', 'must be false: this API has no test keys');
  const days =
    expires_at === undefined
      ? (request.expires_in_days ?? actor.instance.config.API_KEY_DEFAULT_EXPIRY_DAYS)
      : undefined;
  if (expires_at && expires_at.getTime() <= Date.now()) throw invalid('expires_at', 'must be in the future');

  return actAs(actor, async (db) => {
    const owner = await lockManagedOwner(db, actor, 'keys', request.owner);
    const granting = await beginGranting(db, actor, owner.id);
    assertMayGrant(granting, powers);
    await assertNameIsFree(db, owner.id, name);
    await assertRoomForKey(db, actor.instance.config, owner, granting.allowance.maxKeys);

    const columns = {
      ...powerColumns(powers),
      name,
      test_mode,
      expires_at,
      metadata: JSON.stringify(metadata),
      rate_limit_set_by_admin: actor.admin && rate_limit_per_minute !== null,
      quota_set_by_admin: actor.admin && quota !== null,
      limits_set_by_admin: actor.admin && limits.length > 0,
    };
    const key = await issueKey(db, actor, owner, columns, { lifetimeMs: days && days * DAY_MS });
    const changes = { name, ...powers, expires_at: key.expires_at };
    await recordChange(db, actor, { action: 'API_KEY_CREATED', ownerId: owner.id, key, changes });
    return key;
  });
}

export const createKeyOperation = operation({
  method: 'POST',
  path: '/keys/generate',
  summary: 'Create a key',
  scope: 'keys.write',
  body: createKeyRequest,
  response: issuedKeyObject,
  run: ({ actor, body }) => createKey(actor, body),
});
