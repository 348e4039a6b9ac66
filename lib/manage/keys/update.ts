import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { assertAsExpected, expectedField } from '../actors/expected';
import { operation } from '../actors/operation';
import { difference, recordChange } from '../actors/record-change';
import { conflict } from '../../platform/base/errors';
import type { Db } from '../../platform/db/database';
import { isUsable } from '../../platform/db/key-status';
import { nameField, patchOf } from '../../platform/input/fields';
import { metadataField } from '../../platform/input/metadata';
import { toQuota } from '../../verdict/limits/quota';
import { assertNameIsFree, lockKeyAndOwner } from './allowance';
import { powerColumns } from './create';
import { keyRuleFields, quotaObject, scopesField } from './fields';
import { type ApiKey, keyObject } from './objects';
import {
  assertMayGrant,
  assertMayStop,
  assertWithinCaller,
  beginGranting,
  type Granting,
  type Powers,
} from './powers';
import { findKey, type KeyRow, selectKeys, toKeyObject } from './read';

const updateKeyRequest = patchOf(
  {
    name: nameField.optional(),
    enabled: z.boolean().optional(),
    scopes: scopesField.optional(),
    ...keyRuleFields,
  },
  {
    expected: expectedField({
      ...keyObject.pick({
        name: true,
        scopes: true,
        allowed_ips: true,
        rate_limit_per_minute: true,
        limits: true,
      }).shape,
      quota: quotaObject.nullable(),
      metadata: metadataField,
    }),
  },
);

export type UpdateKeyRequest = z.output<typeof updateKeyRequest>;

function editableFields(key: KeyRow) {
  const { name, scopes, allowed_ips, rate_limit_per_minute, limits, metadata } = key;
  const enabled = key.status === 'active';
  const quota = toQuota(key.quota_limit, key.quota_period);
  return { name, enabled, scopes, allowed_ips, rate_limit_per_minute, quota, limits, metadata };
}

/** An admin's limit stays an admin's when its owner tightens it, or they could then loosen it. */
const isPinned = (actor: Actor, given: unknown, wasPinned: boolean) =>
  actor.admin && given !== undefined
    ? given !== null && !(Array.isArray(given) && given.length === 0)
    : wasPinned;

/** A new limit or quota goes to every key in the rotation, so the actor must be able to edit each of them. */
async function assertMayShare(
  db: Db,
  granting: Granting,
  key: KeyRow,
  { rate_limit_per_minute, quota, limits }: Powers,
): Promise<void> {
  if (!granting.actor.key && !granting.actor.grantable) return;
  const others = await selectKeys(db)
    .where('k.lineage_id', '=', key.lineage_id)
    .where('k.id', '<>', key.id)
    .where(isUsable)
    .execute();
  for (const other of others)
    assertWithinCaller(granting, { ...other, rate_limit_per_minute, quota, limits });
}

function updateKey(actor: Actor, id: string, { expected, ...patch }: UpdateKeyRequest): Promise<ApiKey> {
  return actAs(actor, async (db) => {
    const key = await lockKeyAndOwner(db, id);
    assertMayStop(actor, key);
    if (key.status === 'revoked' || key.status === 'expired') {
      throw conflict('WRONG_STATE', `This key is ${key.status} and cannot be changed`);
    }

    const before = editableFields(key);
    assertAsExpected(expected, before, patch);
    const after = { ...before, ...patch, test_mode: key.test_mode };
    const changes = difference(before, after);
    const grantsNothing = Object.keys(changes).every(
      (field) => field === 'name' || (field === 'enabled' && !after.enabled),
    );
    const granting = await beginGranting(db, actor, key.eco_id);
    if (!grantsNothing) assertMayGrant(granting, after, { ...key, ...before });
    if (changes.rate_limit_per_minute || changes.quota || changes.limits)
      await assertMayShare(db, granting, key, after);
    if (changes.name && !key.rotated_to) await assertNameIsFree(db, key.eco_id, after.name, id);

    const { scopes, allowed_ips, ...limits } = powerColumns(after);
    const status = after.enabled ? 'active' : 'disabled';
    await db
      .updateTable('eco_api_keys')
      .set({ name: after.name, scopes, allowed_ips, status, metadata: JSON.stringify(after.metadata) })
      .where('id', '=', id)
      .execute();

    // Keys in a rotation share their limits and quota, so neither may keep a looser one than the other.
    const pins = {
      rate_limit_set_by_admin: isPinned(actor, patch.rate_limit_per_minute, key.rate_limit_set_by_admin),
      quota_set_by_admin: isPinned(actor, patch.quota, key.quota_set_by_admin),
      limits_set_by_admin: isPinned(actor, patch.limits, key.limits_set_by_admin),
    };
    if ([patch.rate_limit_per_minute, patch.quota, patch.limits].some((given) => given !== undefined)) {
      await db
        .updateTable('eco_api_keys as k')
        .set({ ...limits, ...pins })
        .where('k.lineage_id', '=', key.lineage_id)
        .where(isUsable)
        .execute();
    }

    if (Object.keys(changes).length > 0) {
      await recordChange(db, actor, { action: 'API_KEY_UPDATED', ownerId: key.eco_id, key, changes });
    }
    return toKeyObject(await findKey(db, id));
  });
}

export const updateKeyOperation = operation({
  method: 'PATCH',
  path: '/keys/{id}',
  summary: 'Edit, disable or enable a key',
  scope: 'keys.write',
  body: updateKeyRequest,
  response: keyObject,
  run: ({ actor, params, body }) => updateKey(actor, params.id, body),
});
