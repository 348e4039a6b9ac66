import { sql } from 'kysely';
import { privilegedDb } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';

/** Stores the addresses that users have changed to. Whatever is shown is read from Auth's own table; the copy serves searches. */
export async function refreshLabels(instance: Instance): Promise<void> {
  await sql`
    update public.eco_identities i set label = eco_private.present_label(i.user_id, i.label)
    where eco_id = any (array(
      select o.eco_id from public.eco_identities o join eco_private.active_users u on u.id = o.user_id
      where o.label <> u.email and u.email <> '' for no key update of o skip locked
    ))`.execute(privilegedDb(instance));
}
