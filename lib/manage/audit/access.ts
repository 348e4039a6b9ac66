import type { Actor } from '../actors/actor';
import type { Db } from '../../platform/db/database';
import { orgsOf } from '../owners/orgs';
import { findManagedOwner, findOwner, requireAdmin } from '../owners/owners';

export const readsEverything = (actor: Actor) =>
  actor.key ? actor.key.scopes.includes('audit.read') : actor.admin;

/** The owners whose events a request covers. Undefined means all of them, and events that have no owner. */
export async function auditedOwners(db: Db, actor: Actor, named: string | undefined) {
  if (readsEverything(actor)) {
    return named === undefined || named === 'all' ? undefined : [(await findOwner(db, actor, named)).id];
  }
  if (named === 'all') requireAdmin(actor, "read everyone's audit log");
  if (named) return [(await findManagedOwner(db, actor, named)).id];
  if (!actor.claims.sub) return [actor.ownerId];
  const orgs = await orgsOf(db, actor);
  return [actor.ownerId, ...orgs.filter((org) => org.role === 'admin').map((org) => org.id)];
}
