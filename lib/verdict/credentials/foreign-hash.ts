import { hashKey } from './key-format';

/** Another system's hash of a key, which, unlike a SHA-256, cannot be looked up. */
export type ForeignHash =
  | { kind: 'bcrypt'; cost: number }
  | { kind: 'pbkdf2'; iterations: number; salt: string; digest: Buffer }
  | { kind: 'sha512'; digest: Buffer };

// Each is about a second's work, which anyone who knows a key's prefix can ask for.
const MAX_BCRYPT_COST = 14;
const MAX_ITERATIONS = 3_000_000;

/** Reads bcrypt's format, and Django's `pbkdf2_sha256$iterations$salt$base64` and `sha512$$hex`. */
export function parseForeignHash(text: string): ForeignHash | undefined {
  const cost = /^\$2[aby]\$(\d\d)\$[./A-Za-z0-9]{53}$/.exec(text)?.[1];
  if (cost) return { kind: 'bcrypt', cost: Number(cost) };
  const hex = /^sha512\$\$([\da-fA-F]{128})$/.exec(text)?.[1];
  if (hex) return { kind: 'sha512', digest: Buffer.from(hex, 'hex') };
  const [, iterations, salt, base64] =
    /^pbkdf2_sha256\$(\d+)\$([!-#%-~]{1,128})\$([A-Za-z0-9+/]{43}=)$/.exec(text) ?? [];
  if (!salt || !base64) return undefined;
  return { kind: 'pbkdf2', iterations: Number(iterations), salt, digest: Buffer.from(base64, 'base64') };
}

/** The bound on its cost that a hash breaks, if any. */
export function brokenBound(hash: ForeignHash): string | undefined {
  if (hash.kind === 'bcrypt' && (hash.cost < 4 || hash.cost > MAX_BCRYPT_COST))
    return `a bcrypt cost from 4 to ${MAX_BCRYPT_COST}`;
  if (hash.kind === 'pbkdf2' && (hash.iterations < 1 || hash.iterations > MAX_ITERATIONS))
    return `1 to ${MAX_ITERATIONS.toLocaleString('en')} iterations`;
  return undefined;
}

/** Takes the place of a key's SHA-256 until that is known. No key contains NUL, so none hashes to it. */
export const standInFor = (foreignHash: string) => hashKey(`\0${foreignHash}`);
