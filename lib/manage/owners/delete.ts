import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { messageObject, operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { conflict } from '../../platform/base/errors';
import { type Db, dbNow } from '../../platform/db/database';
import { keyStatus } from '../../platform/db/key-status';
import { assertExists, assertMayChangeOwners, findKnownOwner, findManagedOwner, lockOwners } from './owners';

/** In one statement, since an import may have given the owner any number of keys. */
async function revokeAllKeys(db: Db, actor: Actor, ownerId: string): Promise<number> {
  const { numAffectedRows } = await sql`
    with doomed as (
      select id, ${keyStatus} as was from public.eco_api_keys k
      where eco_id = ${ownerId} and status <> 'revoked' order by id for update
    ), revoked as (
      update public.eco_api_keys k set status = 'revoked', revoked_at = ${dbNow} from doomed
      where k.id = doomed.id returning k.id, k.redacted_key, was
    )
    insert into public.eco_audit_events (action, owner_id, key_id, redacted_key, user_email, actor_key_id, source_ip, changes)
    select 'API_KEY_REVOKED', ${ownerId}, id, redacted_key, ${actor.email}, ${actor.key?.id ?? null}, ${actor.ip},
      jsonb_build_object('status', jsonb_build_object('from', was, 'to', 'revoked'), 'reason', 'owner deleted')
    from revoked`.execute(db);
  return Number(numAffectedRows);
}

export const deleteOwnerOperation = operation({
  method: 'DELETE',
  path: '/owners/{owner}',
  summary: 'Delete a tenant or organization, revoking its keys',
  scope: 'keys.write',
  response: messageObject.extend({ id: z.string(), revoked_keys: z.int() }),
  run: ({ actor, params }) =>
    actAs(actor, async (db) => {
      const { id, type, label, externalId } = assertExists(await findKnownOwner(db, params.owner));
      // An organization's key manages its keys, and is none of its admins.
      if (type !== 'org' || actor.key) assertMayChangeOwners(actor, 'delete this owner');
      if (type === 'user' || type === 'system') {
        throw conflict(
          'WRONG_STATE',
          'Only a tenant or an organization can be deleted. Disable this owner instead',
        );
      }
      for (const things of ['members', 'keys', 'webhooks'] as const) await lockOwners(db, things, id);
      await findManagedOwner(db, actor, id);

      // Keys before webhooks, the order in which a revocation locks them.
      const revoked_keys = await revokeAllKeys(db, actor, id);
      await db.deleteFrom('eco_webhook_endpoints').where('owner_id', '=', id).execute();
      const changes = { label, external_id: externalId, revoked_keys };
      await recordChange(db, actor, { action: 'OWNER_DELETED', ownerId: id, changes });
      // Last, because an organization's admin loses their powers with it.
      await sql`select eco_private.delete_owner(${id})`.execute(db);
      return { message: 'Owner deleted', id, revoked_keys };
    }),
});
