import { hash } from 'node:crypto';
import { BRAND, checksumOf, hasChecksum } from '../../platform/base/branded';
import { newId, randomToken } from '../../platform/base/ids';

const ID_PREFIX = 'eco_api_';
const PLAIN = /^eco_api_[0-9A-Za-z]{22}\.[0-9A-Za-z]{22}$/;
const BRANDED = new RegExp(`^${BRAND}([0-9A-Za-z]{22})([0-9A-Za-z]{22})[0-9A-Za-z]{6}$`);
const BRANDED_START = new RegExp(`^${BRAND}([0-9A-Za-z]{4,22})[0-9A-Za-z]*$`);
const NEARLY_BRANDED = new RegExp(`^${BRAND}\\S{45,55}$`);

export const hashKey = (key: string) => hash('sha256', key);

/** Whether the text has the shape of a key that we issue, under any prefix. Imported keys may have any other. */
export const isInOurFormat = (text: string) => PLAIN.test(text) || (BRANDED.test(text) && hasChecksum(text));

/** Whether it is a branded key but for a few characters. */
export const looksDamaged = (text: string) => NEARLY_BRANDED.test(text) && !isInOurFormat(text);

/** The id that a key in our format claims, which proves nothing. */
export function claimedKeyId(key: string): string | undefined {
  const branded = BRANDED.exec(key)?.[1];
  return branded ? ID_PREFIX + branded : /^eco_api_[0-9A-Za-z]{22}(?=\.)/.exec(key)?.[0];
}

/** How its id starts, given how a branded key does: at least as much of it as lists show. */
export function idStartOf(text: string): string | undefined {
  const start = BRANDED_START.exec(text)?.[1];
  return start && ID_PREFIX + start;
}

/** The part of a key that must not be shown even by itself. Sanctum's is after its bar. */
export const secretPartOf = (key: string) =>
  BRANDED.exec(key)?.[2] ?? key.slice(Math.max(key.lastIndexOf('.'), key.lastIndexOf('|')) + 1);

export function generateKey(prefix?: string, testMode = false) {
  const id = newId('api');
  const start = prefix ? `${prefix}_${testMode ? 'test' : 'live'}_` : ID_PREFIX;
  const body = start + id.slice(ID_PREFIX.length) + (prefix ? '' : '.') + randomToken();
  const key = prefix ? body + checksumOf(body) : body;
  return { id, key, hash: hashKey(key), redacted: `${key.slice(0, start.length + 4)}…${key.slice(-4)}` };
}
