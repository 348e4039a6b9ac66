import { sql } from 'kysely';
import type { Actor } from '../actors/actor';
import { isBuiltIn } from '../../platform/base/declared';
import { conflict, forbidden, invalid } from '../../platform/base/errors';
import { expand } from '../../platform/base/roles';
import type { Db } from '../../platform/db/database';
import { isUsable } from '../../platform/db/key-status';
import { firstAdminOnly, pickScopes, rolesIn, type Scope } from './catalogue';

/** The id of a usable key that was given any of these scopes. */
export async function findHolder(db: Db, names: string[]): Promise<string | undefined> {
  const holder = await db
    .selectFrom('eco_api_keys as k')
    .select('k.id')
    .where(isUsable)
    .where(sql<boolean>`k.scopes && ${names}::text[]`)
    .limit(1)
    .executeTakeFirst();
  return holder?.id;
}

/** Checks what a scope is to include, in the catalogue as it would then be. */
export function assertMayInclude(
  actor: Actor,
  catalogue: Scope[],
  { name, includes }: Scope,
  added = includes,
): void {
  pickScopes(actor, catalogue, added, 'includes');
  const roles = rolesIn(catalogue);
  const circular = includes.find((scope) => expand([scope], roles).includes(name));
  if (circular) throw invalid('includes', `would make a cycle: ${circular} leads back to ${name}`);
}

/** Editing a role grants to every key that holds it, the editor included. */
export function assertKeyHolds({ key }: Actor, catalogue: Scope[], added: string[]): void {
  const lacking = key && expand(added, rolesIn(catalogue)).find((scope) => !key.scopes.includes(scope));
  if (lacking) throw forbidden(`A key cannot grant what it lacks: the scope ${lacking}`, 'EXCEEDS_CALLER');
}

/** Checks a request to open a scope to everyone, or to keep it for admins. */
export async function assertMaySetAdminOnly(
  db: Db,
  actor: Actor,
  catalogue: Scope[],
  before: Scope,
  after: Scope,
): Promise<void> {
  const { name, admin_only, includes } = after;
  const privileged = !admin_only && firstAdminOnly(catalogue, includes);
  if (privileged)
    throw invalid('admin_only', `must be true while it includes the admin-only scope ${privileged}`);
  if (admin_only === before.admin_only) return;
  if (isBuiltIn(name)) throw invalid('admin_only', `cannot be changed on ${name}, which is built in`);
  if (!admin_only) return assertKeyHolds(actor, catalogue, [name]);

  // No admin approved those keys, and they would gain any admin-only scope that it later came to include.
  const holder = await findHolder(db, [name]);
  if (holder)
    throw conflict(
      'SCOPE_IN_USE',
      `Keys already hold the scope ${name}, such as ${holder}. Edit or revoke them first`,
    );
}

/** Makes admin-only every role that has come to include such a scope. Refused if anyone may have taken it already. */
export async function restrictPrivilegedRoles(db: Db, catalogue: Scope[]): Promise<void> {
  const names = catalogue
    .filter(({ name, admin_only }) => !admin_only && firstAdminOnly(catalogue, [name]))
    .map(({ name }) => name);
  if (names.length === 0) return;
  const holder = await findHolder(db, names);
  if (holder) {
    throw conflict(
      'SCOPE_IN_USE',
      `Existing keys, such as ${holder}, would gain the admin-only scope ${firstAdminOnly(catalogue, names)}. Make a new role for it`,
    );
  }
  await db.updateTable('eco_scopes').set({ admin_only: true }).where('name', 'in', names).execute();
}
