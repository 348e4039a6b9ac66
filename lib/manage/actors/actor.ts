import { SYSTEM_ID } from '../../platform/base/ids';
import type { VerifiedKey } from '../../platform/base/verdicts';
import { type Claims, type Db, withClaims } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';
import type { ActingUser } from '../../verdict/credentials/acting-user';

/** Whoever is managing keys: a signed-in user, a key, the app's code on an owner's behalf, or the operator. */
export interface Actor {
  instance: Instance;
  /** The owner that the actor acts for when a request names none. */
  ownerId: string;
  admin: boolean;
  /** A person's email address, a key's id, or whatever names the operator, such as `cli`. */
  label: string;
  email: string | null;
  key?: VerifiedKey;
  /** The person who receives the secrets that this actor is given, if that is known. */
  user?: ActingUser | null;
  /** Set for a server function, which alone may name whom a key acts as. */
  server?: { actingUser: string | null | undefined };
  /** Behind `handlers()`, what the app lets this person put on a key: these scopes, or any that needs no admin. */
  grantable?: readonly string[] | 'ordinary';
  /** Behind `handlers()`, that the app offers no test keys. */
  liveOnly?: boolean;
  ip: string | null;
  claims: Claims;
}

/** What `created_by` says of a key that the app's code made, in no one's name. */
export const SERVER_LABEL = 'server';

/** Whoever holds the settings, and so may do anything. */
export const operator = (instance: Instance, label: string): Actor => ({
  instance,
  ownerId: SYSTEM_ID,
  admin: true,
  label,
  email: null,
  ip: null,
  claims: { operator: true },
});

/** One transaction in which row-level security decides what the actor may read and write. */
export const actAs = <T>(actor: Actor, work: (db: Db) => Promise<T>) =>
  withClaims(actor.instance, 'eco_app', actor.claims, work);
