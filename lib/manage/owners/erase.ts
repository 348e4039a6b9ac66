import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { messageObject, operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { conflict } from '../../platform/base/errors';
import { erasedNames } from '../../verdict/credentials/erased-name';
import type { Db } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';
import { type OwnerName, readOwnerName } from '../../platform/base/owner-names';
import { continueErasure } from './finish-erasures';
import { type Adminless, adminlessObject, lastAdminOf } from './last-admin';
import { assertMayChangeOwners, findKnownOwner, findOwner, lockOwners } from './owners';

/** Every owner that has had a user's or tenant's name, deleted and erased ones too, oldest first. */
export async function bearersOf(db: Db, instance: Instance, { column, value }: OwnerName) {
  const bears = sql`${sql.ref(column)} = ${value}`;
  // Living and deleted tenants have an index each.
  const { rows } = await sql<{ id: string; deleted: boolean }>`
    select eco_id as id, deleted_at is not null as deleted from public.eco_identities
    where (${bears} and deleted_at is null) or (${bears} and deleted_at is not null)
      or erased_name = any (${erasedNames(instance, column, value)})
    order by created_at`.execute(db);
  return rows;
}

async function ownersNamed(db: Db, actor: Actor, named: string): Promise<string[]> {
  const name = actor.admin ? readOwnerName(named) : undefined;
  const bearers = name && name.column !== 'eco_id' ? await bearersOf(db, actor.instance, name) : [];
  if (bearers.length > 0) return bearers.map(({ id }) => id);
  // A user who never owned anything may still have acted for a tenant.
  const owner = await (name?.column === 'user_id' ? findOwner(db, actor, named) : findKnownOwner(db, named));
  return [owner.id];
}

/** Stops an owner for good, and records that once. Gives the number of keys that this call condemns. */
async function beginErasure(db: Db, actor: Actor, id: string): Promise<number> {
  for (const things of ['members', 'keys', 'webhooks'] as const) await lockOwners(db, things, id);
  const { type, userId, externalId } = await findKnownOwner(db, id);
  if (type === 'system') throw conflict('WRONG_STATE', 'The system cannot be erased');

  const { erased, revoked_keys } = await db
    .selectFrom('eco_identities')
    .select([
      sql<boolean>`erased_at is not null`.as('erased'),
      sql<number>`(
        select coalesce(sum(count), 0)::int from eco_private.count_keys(${id}) where status <> 'revoked'
      )`.as('revoked_keys'),
    ])
    .where('eco_id', '=', id)
    .executeTakeFirstOrThrow();
  // The event goes first: admins who erase themselves could not record it afterwards.
  if (!erased)
    await recordChange(db, actor, { action: 'OWNER_ERASED', ownerId: id, changes: { revoked_keys } });
  const name = userId ?? externalId;
  const [digest] = name === null ? [] : erasedNames(actor.instance, userId ? 'user_id' : 'external_id', name);
  await sql`select eco_private.erase_owner(${id}, ${digest ?? null}::text)`.execute(db);
  return revoked_keys;
}

export const eraseOwnerOperation = operation({
  method: 'POST',
  path: '/owners/{owner}/erase',
  summary: "Erase an owner's personal data, revoking its keys (admins)",
  scope: 'keys.write',
  response: messageObject.extend({
    id: z.string(),
    revoked_keys: z.int(),
    left_without_admin: z.array(adminlessObject).describe('What an erased user was the last admin of'),
  }),
  async run({ actor, params }) {
    const result = {
      message: 'Owner erased',
      id: '',
      revoked_keys: 0,
      left_without_admin: [] as Adminless[],
    };
    const ids = await actAs(actor, async (db) => {
      const found = await ownersNamed(db, actor, params.owner);
      assertMayChangeOwners(actor, 'erase an owner');
      for (const id of found) {
        result.id = id;
        result.left_without_admin.push(...(await lastAdminOf(actor.instance, id)));
        result.revoked_keys += await beginErasure(db, actor, id);
      }
      return found;
    });
    for (const id of ids) await continueErasure(actor.instance, id);
    return result;
  },
});
