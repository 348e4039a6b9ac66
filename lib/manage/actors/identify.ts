import { newId } from '../../platform/base/ids';
import type { VerifiedKey } from '../../platform/base/verdicts';
import type { ActingUser } from '../../verdict/credentials/acting-user';
import { erasedNames } from '../../verdict/credentials/erased-name';
import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import { keyClaims } from '../../verdict/as-key/with-key-owner';
import type { Actor } from './actor';

export interface UserIdentity {
  eco_id: string;
  label: string;
  is_admin: boolean;
}

/** A Supabase user's identity, made on first sight. Undefined if the user is banned or deleted. */
export async function identifyUser(instance: Instance, userId: string): Promise<UserIdentity | undefined> {
  const text = 'select eco_id, label, is_admin from eco_private.identify_user($1, $2)';
  return (await quickQuery<UserIdentity>(instance, text, [userId, newId('usr')]))[0];
}

/** The same, for a user who sends the request themselves. Also undefined if they have not signed in since an erasure. */
export async function identifyVisitor(instance: Instance, userId: string): Promise<UserIdentity | undefined> {
  const text = 'select eco_id, label, is_admin from eco_private.identify_visitor($1, $2, $3)';
  const values = [userId, newId('usr'), erasedNames(instance, 'user_id', userId)];
  return (await quickQuery<UserIdentity>(instance, text, values))[0];
}

export async function userActor(
  instance: Instance,
  user: ActingUser,
  ip: string | null,
): Promise<Actor | undefined> {
  const identity = await identifyVisitor(instance, user.id);
  if (!identity) return undefined;
  const { eco_id: ownerId, is_admin: admin, label } = identity;
  return { instance, ownerId, admin, label, email: label, user, ip, claims: { sub: user.id } };
}

export function keyActor(instance: Instance, key: VerifiedKey, ip: string | null): Actor {
  return {
    instance,
    ownerId: key.owner.id,
    admin: key.owner.type === 'system' && key.scopes.includes('admin'),
    label: key.id,
    email: key.owner.type === 'user' ? key.owner.label : null,
    key,
    user: key.acting_user && key.acting_aal ? { id: key.acting_user, aal: key.acting_aal } : null,
    ip,
    claims: keyClaims(key, 'authenticated'),
  };
}

/** A tenant's owner id, made on first use. */
export async function identifyTenant(instance: Instance, externalId: string): Promise<string> {
  const text = 'select eco_private.identify_tenant($1, $2) as id';
  const [tenant] = (await quickQuery(instance, text, [externalId, newId('tnt')])) as [{ id: string }];
  return tenant.id;
}
