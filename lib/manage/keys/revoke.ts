import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { messageObject, operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { dbNow } from '../../platform/db/database';
import { idField } from '../../platform/input/fields';
import { assertMayStop } from './powers';
import { lockKey } from './read';

/** Revokes a key for good. Once this resolves, no instance admits it. Revoking it again changes nothing. */
async function revokeKey(actor: Actor, id: string) {
  await actAs(actor, async (db) => {
    const key = await lockKey(db, id);
    assertMayStop(actor, key);
    if (key.status === 'revoked') return;
    await db
      .updateTable('eco_api_keys')
      .set({ status: 'revoked', revoked_at: dbNow })
      .where('id', '=', key.id)
      .execute();
    const changes = { status: { from: key.status, to: 'revoked' } };
    await recordChange(db, actor, { action: 'API_KEY_REVOKED', ownerId: key.eco_id, key, changes });
  });
  return { message: 'API key revoked', key_id: id };
}

export const revokeKeyOperation = operation({
  method: 'POST',
  path: '/keys/revoke',
  summary: 'Revoke a key for good',
  scope: 'keys.write',
  body: z.object({ key_id: idField }),
  response: messageObject.extend({ key_id: z.string() }),
  neverThrottled: true,
  run: ({ actor, body }) => revokeKey(actor, body.key_id),
});
