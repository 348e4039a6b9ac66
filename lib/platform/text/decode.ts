import { isUtf8 } from 'node:buffer';

export class DecodeError extends Error {
  override name = 'DecodeError';
}

// Bytes 0x80 to 0x9F. Node 20's own decoder reads this code page as Latin-1 and loses them.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

export const fromWindows1252 = (bytes: Uint8Array) =>
  Buffer.from(bytes)
    .toString('latin1')
    .replace(/[\x80-\x9f]/g, (character) => WINDOWS_1252.charAt(character.charCodeAt(0) - 0x80));

export function markedEncoding(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';

  // With no mark, UTF-16 shows in the zero half of every ASCII character.
  const sample = bytes.subarray(0, 4096);
  const zeros = (parity: number) => sample.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) * 8 <= sample.length) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** True when the bytes name no encoding and are not UTF-8, so that Windows-1252 is only a guess. */
export const isEncodingGuessed = (bytes: Uint8Array) => !markedEncoding(bytes) && !isUtf8(bytes);

function decodeBytes(bytes: Uint8Array): string {
  const encoding = markedEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    if (encoding)
      throw new DecodeError(`is not valid ${encoding.toUpperCase()}; save it as UTF-8`, { cause });
    return fromWindows1252(bytes);
  }
}

/**
 * A text file as editors and shells save it (UTF-8, UTF-16 or Windows-1252), with `\n` line ends.
 * A `DecodeError`'s message reads on from the file's name.
 */
export function decodeText(bytes: Uint8Array): string {
  const text = decodeBytes(bytes);
  if (text.includes('\0')) throw new DecodeError('is not a text file; save it as UTF-8');
  return text.replace(/\r\n?/g, '\n');
}
