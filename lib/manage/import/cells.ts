import { brokenBound, parseForeignHash } from '../../verdict/credentials/foreign-hash';
import { shown } from './columns';

/** A cell that cannot be read. The message reads on from the column's name. */
export class CellError extends Error {}

/** A cell as trimmed text, empty for a null. */
export function readText(value: unknown): string {
  if (value === null || value === undefined) return '';
  if (typeof value === 'string') return value.trim();
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  throw new CellError('must be a single value, not a list or an object');
}

/** As `readText`, and empty too for the ways in which databases write a null. */
export const readOptional = (value: unknown) => readText(value).replace(/^(null|\\N)$/i, '');

export function asBoolean(value: unknown): boolean | undefined {
  const text = readOptional(value).toLowerCase();
  if (['true', 't', 'yes', 'y', '1'].includes(text)) return true;
  return ['false', 'f', 'no', 'n', '0', ''].includes(text) ? false : undefined;
}

export function readBoolean(value: unknown): boolean {
  const answer = asBoolean(value);
  if (answer === undefined) throw new CellError(`${shown(value)} must be true or false`);
  return answer;
}

/** A JSON or Postgres array, or names with any usual separator. */
export function readScopes(value: unknown, catalogue: string[]): string[] {
  const list = Array.isArray(value) ? value.map(readText).join(',') : readOptional(value);
  const inner = /^\{(.*)\}$|^\[(.*)\]$/s.exec(list);
  const names = (inner?.[1] ?? inner?.[2] ?? list)
    .toLowerCase()
    .split(/[\s,;|"']+/)
    .filter(Boolean);
  const unknown = names.filter((name) => !catalogue.includes(name));
  if (unknown.length > 0) {
    throw new CellError(
      `${shown(unknown.join(', '))} is not in the catalogue. Add it with "nexus-keys scopes add", or choose from: ${catalogue.join(', ')}`,
    );
  }
  const scopes = [...new Set(names)];
  if (scopes.length > 100) throw new CellError('must have at most 100 scopes');
  return scopes;
}

function asSha256(given: string): string | undefined {
  const text = given.replace(/^sha-?256:|^(\\{1,2}x|0x)(?=[\da-f]{64}$)/i, '');
  if (/^[\da-f]{64}$/i.test(text)) return text.toLowerCase();
  // The last character of 32 bytes in base64 has two spare bits, which are zero.
  const isBase64 = /^[\w+/-]{42}[AEIMQUYcgkosw048]=?$/.test(text) && !/^[\da-f]+$/i.test(text);
  return isBase64 ? Buffer.from(text, 'base64').toString('hex') : undefined;
}

/** Whether a key has the shape of a SHA-256, a SHA-512 or a password hash. A random key can have it too. */
export const looksLikeHash = (key: string) =>
  asSha256(key) !== undefined ||
  /^(sha-?512:|\\{1,2}x|0x)?([\da-fA-F]{128}|[\w+/-]{85}[AQgw](==)?)$/.test(key) ||
  /^\$?(argon2|bcrypt|pbkdf2|scrypt|sha\d|md5)[\w:-]*\$/.test(key);

/** No message here repeats the value. */
export function readHash(value: unknown): { sha256: string } | { foreign: string } | undefined {
  const text = readOptional(value);
  if (!text) return undefined;
  const sha256 = asSha256(text);
  if (sha256) return { sha256 };
  const foreign = parseForeignHash(text);
  if (!foreign) {
    throw new CellError(
      "must be a SHA-256 in hex, base64 or base64url, a bcrypt hash, or Django's sha512$$… or pbkdf2_sha256$…",
    );
  }
  const bound = brokenBound(foreign);
  if (bound) throw new CellError(`must have ${bound}`);
  return { foreign: text };
}

/** No message here repeats the value. */
export function readKey(value: unknown): string {
  if (typeof value === 'number') throw new CellError('must be a string: a number may have lost digits');
  const key = readOptional(value);
  if (!key) return key;
  if (/^\$2[aby]\$/.test(key) || parseForeignHash(key) || /^\\x[\da-f]{64}$/i.test(key))
    throw new CellError('holds a hash. Name the column key_hash, or pass it to --map');
  if (/\.\.\.|…|\*\*\*|^\d([.,]\d+)?e\+\d+$|^['"=]/i.test(key))
    throw new CellError('looks redacted, or changed by a spreadsheet');
  if (!/^[\x20-\x7e]{8,1024}$/.test(key) || /,( |$)/.test(key))
    throw new CellError('must be 8 to 1,024 ASCII characters that can be sent in a header');
  return key;
}

export function readPrefix(value: unknown): string {
  const prefix = readOptional(value).replace(/(\.\.\.|…|\*+)$/, '');
  if (prefix && !/^[\x21-\x7e]{1,64}$/.test(prefix))
    throw new CellError('must be the first 1 to 64 characters of the key');
  return prefix;
}
