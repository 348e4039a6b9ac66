import { actAs, operator } from '../actors/actor';
import { recordChange } from '../actors/record-change';
import { SYSTEM_ID } from '../../platform/base/ids';
import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import { findUser, tieAmong, userIdIn } from './directory';

/** Whichever admin is meant, even one who is banned or whose address now names another account. */
async function findAdmin(instance: Instance, emailOrId: string) {
  const admins = await quickQuery<{ id: string; eco_id: string; label: string }>(
    instance,
    `with admins as materialized (select * from public.eco_identities where is_admin)
    select user_id as id, eco_id, present as label from admins, eco_private.present_label(user_id, label) present
    where user_id = $1 or lower(present) = lower($2)`,
    [userIdIn(emailOrId), emailOrId.trim()],
  );
  if (admins.length > 1) throw tieAmong(admins, emailOrId);
  return admins[0] ?? findUser(instance, emailOrId);
}

/** Makes a user an admin, or no longer one. Only the operator can, so there is no route for it. */
export async function setAdmin(instance: Instance, emailOrId: string, admin: boolean) {
  const actor = operator(instance, 'cli');
  const user = await (admin
    ? findUser(instance, emailOrId, { confirmed: true })
    : findAdmin(instance, emailOrId));
  await actAs(actor, async (db) => {
    const { numUpdatedRows } = await db
      .updateTable('eco_identities')
      .set({ is_admin: admin })
      .where('eco_id', '=', user.eco_id)
      .where('is_admin', '<>', admin)
      .executeTakeFirst();
    if (numUpdatedRows === 0n) return;
    const changes = { email: user.label, user: user.eco_id };
    const action = admin ? 'ADMIN_GRANTED' : 'ADMIN_REVOKED';
    await recordChange(db, actor, { action, ownerId: SYSTEM_ID, changes });
  });
  return { id: user.eco_id, email: user.label, admin };
}
