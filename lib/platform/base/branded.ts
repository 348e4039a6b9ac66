// A branded key is PREFIX_MODE_, 22 characters of id, 22 of secret, and 6 of checksum.
// Browsers load this file, so it imports nothing of Node's.

export const BASE62 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

/** Its start, as the source of a pattern. */
export const BRAND = '[a-z0-9]{2,16}_(?:live|test)_';
const CHECKSUM_LENGTH = 6;

/** zlib's CRC-32 of ASCII text, in base62. Not every runtime that we run on has `zlib.crc32`. */
export function checksumOf(text: string): string {
  let crc = ~0;
  for (let at = 0; at < text.length; at++) {
    crc ^= text.charCodeAt(at);
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  const digit = (place: number) =>
    BASE62[Math.floor((~crc >>> 0) / 62 ** (CHECKSUM_LENGTH - 1 - place)) % 62];
  return Array.from({ length: CHECKSUM_LENGTH }, (_, place) => digit(place)).join('');
}

/** Tells our keys from other services' of the same look. */
export const hasChecksum = (key: string) => key.endsWith(checksumOf(key.slice(0, -CHECKSUM_LENGTH)));
