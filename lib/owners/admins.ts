import { actAs, OPERATOR } from '../actor';
import { recordChange } from '../audit/record';
import { SYSTEM_ID } from '../ids';
import { findUserByEmail } from './directory';

/** Makes a user an admin, or no longer one. Only the operator can, so there is no route for it. */
export async function setAdmin(email: string, admin: boolean) {
  const user = await findUserByEmail(email);
  await actAs(OPERATOR, async (db) => {
    const { numUpdatedRows } = await db
      .updateTable('eco_identities')
      .set({ is_admin: admin })
      .where('eco_id', '=', user.eco_id)
      .where('is_admin', '<>', admin)
      .executeTakeFirst();
    if (numUpdatedRows === 0n) return;
    const changes = { email: user.label, user: user.eco_id };
    await recordChange(db, OPERATOR, {
      action: admin ? 'ADMIN_GRANTED' : 'ADMIN_REVOKED',
      ownerId: SYSTEM_ID,
      changes,
    });
  });
  return { id: user.eco_id, email: user.label, admin };
}
