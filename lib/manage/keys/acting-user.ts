import { invalid } from '../../platform/base/errors';
import { quickQuery } from '../../platform/db/pools';
import { unauthenticated } from '../../platform/http/challenge';
import type { Instance } from '../../platform/instance/instance';
import {
  type ActingUser,
  sealActingUser,
  sealedActingUser,
  type StoredActingUser,
} from '../../verdict/credentials/acting-user';
import type { Actor } from '../actors/actor';
import { identifyUser, identifyVisitor } from '../actors/identify';
import type { Owner } from '../owners/owners';

// Whoever receives a key's secret is who it acts as. Otherwise a member could get a key that acts as a colleague.

const STORED = `
  select id, null as "userId", acting_user as "actingUser", acting_aal as "actingAal", acting_seal as "actingSeal"
  from public.eco_api_keys where id = $1`;

/** Only a true seal is carried over, or a rotation would seal whatever somebody had written in the row. */
async function keptFrom(instance: Instance, keyId: string): Promise<ActingUser | null> {
  const [stored] = await quickQuery<StoredActingUser>(instance, STORED, [keyId]);
  return stored ? sealedActingUser(instance, stored) : null;
}

// Each of these two gives the user an identity, by which an erasure finds them even after their account has gone.

async function named(instance: Instance, id: string): Promise<ActingUser> {
  if (await identifyUser(instance, id)) return { id, aal: 'aal1' };
  throw invalid('acting_user', 'must be the id of a user who is not banned or deleted');
}

async function signedIn(instance: Instance, user: ActingUser): Promise<ActingUser> {
  if (await identifyVisitor(instance, user.id)) return user;
  throw unauthenticated('This sign-in has ended. Sign out, and sign in again', false);
}

/** Whom a new key of `owner`'s acts as. `predecessorId` is the key that it replaces. */
export async function chooseActingUser(actor: Actor, owner: Owner, predecessorId?: string) {
  const { instance, user, server, key } = actor;
  if (!server) {
    if (!user || (owner.userId && owner.userId !== user.id)) return null;
    return key ? user : signedIn(instance, user);
  }
  if (server.actingUser === undefined) return predecessorId ? keptFrom(instance, predecessorId) : null;
  if (owner.userId && server.actingUser !== owner.userId)
    throw invalid('acting_user', "must be the key's owner, since it is a personal key");
  return server.actingUser === null ? null : named(instance, server.actingUser);
}

export const actingColumns = (instance: Instance, keyId: string, user: ActingUser | null) =>
  user && { acting_user: user.id, acting_aal: user.aal, acting_seal: sealActingUser(instance, keyId, user) };
