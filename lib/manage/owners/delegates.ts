import { z } from 'zod';
import { type Actor, SERVER_LABEL } from '../actors/actor';
import { identifyTenant, identifyUser, identifyVisitor } from '../actors/identify';
import { NexusError, notFound } from '../../platform/base/errors';
import { quickQuery } from '../../platform/db/pools';
import { unauthenticated } from '../../platform/http/challenge';
import { lineOfText, parseFields } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';
import { type OwnerName, readOwnerName } from '../../platform/base/owner-names';
import { ownerField } from './owners';

const delegation = z.object({ owner: ownerField, actor: lineOfText(1, 320).optional() });

/** An owner under each of its names. */
export interface Identity extends Record<OwnerName['column'], string | null> {
  eco_id: string;
  email?: string;
}

type FindUser = typeof identifyUser;

/** A user whose account is in order, and who is still not found, has not signed in since they were erased. */
const findVisitor: FindUser = async (instance, userId) => {
  const user = await identifyVisitor(instance, userId);
  if (user) return user;
  const active = await quickQuery(instance, 'select from eco_private.active_users where id = $1', [userId]);
  if (active.length > 0) throw unauthenticated('This sign-in has ended. Sign out, and sign in again', false);
  return undefined;
};

async function asUser(instance: Instance, userId: string, findUser: FindUser): Promise<Identity> {
  const user = await findUser(instance, userId);
  if (!user) throw new NexusError(404, 'NOT_FOUND', `No active user has the id ${userId}`);
  return { eco_id: user.eco_id, user_id: userId, external_id: null, email: user.label };
}

async function identify(
  instance: Instance,
  { column, value }: OwnerName,
  findUser: FindUser,
): Promise<Identity> {
  if (column === 'user_id') return asUser(instance, value, findUser);
  if (column === 'external_id') {
    return { eco_id: await identifyTenant(instance, value), user_id: null, external_id: value };
  }
  const [known] = await quickQuery<Identity>(
    instance,
    'select eco_id, user_id, external_id from public.eco_identities where eco_id = $1 and deleted_at is null',
    [value],
  );
  if (!known) throw notFound('Owner');
  return known.user_id ? asUser(instance, known.user_id, findUser) : known;
}

type Delegation = Record<keyof typeof delegation.shape, unknown>;

async function actorFor(instance: Instance, given: Delegation, writes: boolean, findUser: FindUser) {
  const { owner, actor: name } = parseFields(delegation, Object.entries(given));
  const identity = await identify(instance, readOwnerName(owner) as OwnerName, findUser);
  const email = name ?? identity.email ?? null;
  const actor: Actor = {
    instance,
    ownerId: identity.eco_id,
    admin: false,
    label: email ?? SERVER_LABEL,
    email,
    ip: null,
    claims: { delegate: { owner: identity.eco_id, writes } },
  };
  return { actor, identity };
}

/** Someone for whom the app vouches. They have this one owner's powers, or only read, and nothing besides. */
export const confinedActor = (instance: Instance, given: Delegation, writes: boolean) =>
  actorFor(instance, given, writes, findVisitor);

/** The app's own code, acting for an owner. It has that owner's powers, a user's memberships included, and no admin's. */
export async function delegateActor(instance: Instance, given: Delegation): Promise<Actor> {
  const { actor, identity } = await actorFor(instance, given, true, identifyUser);
  return { ...actor, claims: { ...actor.claims, sub: identity.user_id ?? undefined } };
}
