import { createHmac, timingSafeEqual } from 'node:crypto';
import { type Secret, secrets } from '../secrets';

/** What a seal binds together. The user is part of it, so that an owner cannot be pointed at another account. */
export interface Sealed {
  id: string;
  hash: string;
  ownerId: string;
  userId: string | null;
}

function sealWith({ fingerprint, sealKey }: Secret, { id, hash, ownerId, userId }: Sealed): string {
  const mac = createHmac('sha256', sealKey).update(`${id} ${hash} ${ownerId} ${userId ?? ''}`);
  return `${fingerprint}:${mac.digest('base64url')}`;
}

export const makeSeal = (key: Sealed) => sealWith(secrets()[0], key);

/** `other_secret` is a well-formed seal from a secret that this instance lacks: likely our fault, not the key's. */
export function checkSeal(key: Sealed & { seal: string }): 'true' | 'false' | 'other_secret' {
  if (!/^[0-9a-f]{8}:[\w-]{43}$/.test(key.seal)) return 'false';
  const secret = secrets().find(({ fingerprint }) => key.seal.startsWith(fingerprint));
  if (!secret) return 'other_secret';
  return timingSafeEqual(Buffer.from(key.seal), Buffer.from(sealWith(secret, key))) ? 'true' : 'false';
}
