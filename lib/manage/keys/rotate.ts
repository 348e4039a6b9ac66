import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { conflict } from '../../platform/base/errors';
import { dbNow } from '../../platform/db/database';
import { idField, wholeNumber } from '../../platform/input/fields';
import { findOwner } from '../owners/owners';
import { lockKeyAndOwner } from './allowance';
import { issueKey, powerColumns } from './create';
import { type IssuedKey, issuedKeyObject } from './objects';
import { assertMayRotate, beginGranting } from './powers';
import { toKeyObject } from './read';

const rotateKeyRequest = z.object({
  key_id: idField,
  grace_seconds: wholeNumber(0, 30 * 86_400)
    .optional()
    .describe('How long the old key keeps working'),
});

type RotateKeyRequest = z.output<typeof rotateKeyRequest>;

/** Issues a key's successor. The grace period is only the old key's new expiry, so nothing has to end it. */
function rotateKey(actor: Actor, { key_id, grace_seconds }: RotateKeyRequest): Promise<IssuedKey> {
  const grace = grace_seconds ?? actor.instance.config.API_KEY_ROTATION_GRACE_HOURS * 3600;
  return actAs(actor, async (db) => {
    const old = await lockKeyAndOwner(db, key_id);
    const powers = toKeyObject(old);
    assertMayRotate(await beginGranting(db, actor, old.eco_id), powers);
    if (old.rotated_to) throw conflict('WRONG_STATE', `This key was already rotated, to ${old.rotated_to}`);
    if (old.status === 'revoked' || old.status === 'expired') {
      throw conflict('WRONG_STATE', `This key is ${old.status} and cannot be rotated`);
    }

    const columns = {
      ...powerColumns(powers),
      name: old.name,
      status: old.status,
      test_mode: old.test_mode,
      metadata: JSON.stringify(old.metadata),
      rate_limit_set_by_admin: old.rate_limit_set_by_admin,
      quota_set_by_admin: old.quota_set_by_admin,
      limits_set_by_admin: old.limits_set_by_admin,
      origin_id: old.lineage_id,
    };
    const lifetimeMs = old.expires_at ? old.expires_at.getTime() - old.created_at.getTime() : undefined;
    const owner = await findOwner(db, actor, old.eco_id);
    const successor = await issueKey(db, actor, owner, columns, { lifetimeMs, predecessorId: old.id });

    const { expires_at } = await db
      .updateTable('eco_api_keys')
      .set({
        rotated_to: successor.id,
        expires_at: sql`least(expires_at, ${dbNow} + make_interval(secs => ${grace}))`,
      })
      .where('id', '=', old.id)
      .returning('expires_at')
      .executeTakeFirstOrThrow();

    const changes = {
      rotated_to: successor.id,
      grace_seconds: grace,
      expires_at: { from: old.expires_at, to: expires_at },
    };
    await recordChange(db, actor, { action: 'API_KEY_ROTATED', ownerId: old.eco_id, key: old, changes });
    await recordChange(db, actor, {
      action: 'API_KEY_CREATED',
      ownerId: old.eco_id,
      key: successor,
      changes: { name: old.name, rotated_from: old.id, expires_at: successor.expires_at },
    });
    return successor;
  });
}

export const rotateKeyOperation = operation({
  method: 'POST',
  path: '/keys/rotate',
  summary: 'Replace a key, with a grace period for the old one',
  scope: 'keys.write',
  body: rotateKeyRequest,
  response: issuedKeyObject,
  run: ({ actor, body }) => rotateKey(actor, body),
});
