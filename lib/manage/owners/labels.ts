import { sql } from 'kysely';
import { privilegedDb } from '../../platform/db/database';
import { redactSecrets } from '../../platform/base/redact';
import { quickQuery } from '../../platform/db/pools';
import { nameField } from '../../platform/input/fields';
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

/** Stores the name that the app has for a tenant. It is the app's users' text, so it is made into one short line. */
export async function keepTenantLabel(instance: Instance, ownerId: string, name: string): Promise<void> {
  const line = redactSecrets(name.toWellFormed().replace(/[\p{Cc}\s]+/gu, ' '));
  const label = nameField.safeParse([...line.trim()].slice(0, 100).join('')).data;
  if (label === undefined) return;
  const text = `update public.eco_identities set label = $2
    where eco_id = $1 and type = 'tenant' and deleted_at is null and label <> $2`;
  await quickQuery(instance, text, [ownerId, label]);
}
