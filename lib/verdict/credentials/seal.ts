import { createHmac, timingSafeEqual } from 'node:crypto';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { type Secret, secretsOf } from './secrets';

/** What a seal binds together. The user or tenant is part of it, so that an owner cannot be pointed at another. */
export interface Sealed {
  id: string;
  hash: string;
  ownerId: string;
  userId: string | null;
  externalId: string | null;
}

const MAX_REMEMBERED = 20_000;

/** Seals found true, each with the text that it signs. That is arithmetic and never goes stale: no key's state is here. */
const trueSealsOf = instancePart('true seals', () => new Map<string, string>());

const signedText = ({ id, hash, ownerId, userId, externalId }: Sealed) =>
  `${id} ${hash} ${ownerId} ${userId ?? ''}${externalId ? ` ${externalId}` : ''}`;

function signWith({ fingerprint, sealKey }: Secret, text: string): string {
  return `${fingerprint}:${createHmac('sha256', sealKey).update(text).digest('base64url')}`;
}

export const sign = (instance: Instance, text: string) => signWith(secretsOf(instance)[0], text);

/** `other_secret` is a well-formed seal from a secret that this instance lacks: likely our fault, not the key's. */
export function checkSignature(
  instance: Instance,
  seal: string,
  text: string,
): 'true' | 'false' | 'other_secret' {
  const trueSeals = trueSealsOf(instance);
  if (trueSeals.get(seal) === text) return 'true';
  if (!/^[0-9a-f]{8}:[\w-]{43}$/.test(seal)) return 'false';
  const secret = secretsOf(instance).find(({ fingerprint }) => seal.startsWith(fingerprint));
  if (!secret) return 'other_secret';
  if (!timingSafeEqual(Buffer.from(seal), Buffer.from(signWith(secret, text)))) return 'false';
  if (trueSeals.size >= MAX_REMEMBERED) trueSeals.clear();
  trueSeals.set(seal, text);
  return 'true';
}

export const makeSeal = (instance: Instance, key: Sealed) => sign(instance, signedText(key));

export const checkSeal = (instance: Instance, key: Sealed & { seal: string }) =>
  checkSignature(instance, key.seal, signedText(key));
