import { actAs, type Actor } from '../actors/actor';
import { messageObject, operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { assertMayStop } from './powers';
import { lockKey } from './read';

/** Deletes a key and its counters. Its audit events and request log stay. */
async function deleteKey(actor: Actor, id: string) {
  await actAs(actor, async (db) => {
    const key = await lockKey(db, id);
    assertMayStop(actor, key);
    await db.deleteFrom('eco_api_keys').where('id', '=', id).execute();
    const changes = { name: key.name, status: key.status, total_usage_count: Number(key.total) };
    await recordChange(db, actor, { action: 'API_KEY_DELETED', ownerId: key.eco_id, key, changes });
  });
  return { message: 'API key deleted' };
}

export const deleteKeyOperation = operation({
  method: 'DELETE',
  path: '/keys/{id}',
  summary: 'Delete a key, keeping its audit trail',
  scope: 'keys.write',
  response: messageObject,
  run: ({ actor, params }) => deleteKey(actor, params.id),
});
