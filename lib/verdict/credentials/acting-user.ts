import type { Aal } from '../../platform/base/verdicts';
import type { Instance } from '../../platform/instance/instance';
import { checkSignature, sign } from './seal';

// The acting user has a seal of its own. Releases that know of no acting user can then still check the key's.

/** The person whom a key acts as, and the assurance level of the sign-in that made it. */
export interface ActingUser {
  id: string;
  aal: Aal;
}

/** A key's acting user as the database has it, which is yet to be believed. */
export interface StoredActingUser {
  id: string;
  /** Its owner's, if it is a personal key. The key's own seal covers this. */
  userId: string | null;
  actingUser: string | null;
  actingAal: Aal | null;
  actingSeal: string | null;
}

const signedText = (keyId: string, { id, aal }: ActingUser) => `acting ${keyId} ${id} ${aal}`;

export const sealActingUser = (instance: Instance, keyId: string, user: ActingUser) =>
  sign(instance, signedText(keyId, user));

/** The stored acting user, if there is one and its seal is true. */
export function sealedActingUser(instance: Instance, key: StoredActingUser): ActingUser | null {
  const { id, actingUser, actingAal, actingSeal } = key;
  if (!actingUser || !actingAal) return null;
  const user = { id: actingUser, aal: actingAal };
  if (checkSignature(instance, actingSeal ?? '', signedText(id, user)) === 'true') return user;
  instance.log.error({ key_id: id }, "Ignored a key's acting user, whose seal is not true");
  return null;
}

/** Whom a key acts as. A personal key acts as its owner, whether or not that is stored. */
export function actingUserOf(instance: Instance, key: StoredActingUser): ActingUser | null {
  const sealed = sealedActingUser(instance, key);
  if (!key.userId) return sealed;
  return sealed?.id === key.userId ? sealed : { id: key.userId, aal: 'aal1' };
}
