import { createReadStream } from 'node:fs';
import { DecodeError, fromWindows1252, markedEncoding } from './decode';

const chunksOf = (path: string, end?: number) => createReadStream(path, { end }) as AsyncIterable<Buffer>;

async function isUtf8File(path: string): Promise<boolean> {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  try {
    for await (const chunk of chunksOf(path)) decoder.decode(chunk, { stream: true });
    decoder.decode();
    return true;
  } catch (error) {
    if (error instanceof TypeError) return false;
    throw error;
  }
}

/** Windows-1252 text hardly ever forms a valid UTF-8 sequence by chance. */
async function hasUtf8Letters(path: string): Promise<boolean> {
  const decoder = new TextDecoder();
  for await (const chunk of chunksOf(path)) {
    if (/[\x80-\ufffc]/.test(decoder.decode(chunk, { stream: true }))) return true;
  }
  return false;
}

/** A file's encoding: the one that it marks, else UTF-8 if it is valid as that, else, as a guess, Windows-1252. */
export async function detectEncoding(path: string): Promise<{ encoding: string; guessed: boolean }> {
  for await (const head of chunksOf(path, 4095)) {
    const marked = markedEncoding(head);
    if (marked) return { encoding: marked, guessed: false };
  }
  if (await isUtf8File(path)) return { encoding: 'utf-8', guessed: false };
  if (await hasUtf8Letters(path))
    throw new DecodeError(
      'is in an unknown encoding, or mixes two; save it as UTF-8, or name one with --encoding',
    );
  return { encoding: 'windows-1252', guessed: true };
}

/** A file's text a piece at a time, with `\n` line ends. A `DecodeError`'s message reads on from the file's name. */
export async function* decodeFile(
  path: string,
  encoding: string,
  onBytes?: (count: number) => void,
): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  function decode(chunk?: Buffer): string {
    if (decoder.encoding === 'windows-1252') return chunk ? fromWindows1252(chunk) : '';
    try {
      return decoder.decode(chunk, { stream: chunk !== undefined });
    } catch (cause) {
      throw new DecodeError(`is not valid ${encoding.toUpperCase()}; save it as UTF-8`, { cause });
    }
  }

  let afterReturn = false;
  for await (const chunk of chunksOf(path)) {
    const text = decode(chunk);
    if (text.includes('\0')) throw new DecodeError('is not a text file; save it as CSV in UTF-8');
    onBytes?.(chunk.length);
    // A CRLF may be split between two pieces.
    yield text.slice(afterReturn && text.startsWith('\n') ? 1 : 0).replace(/\r\n?/g, '\n');
    afterReturn = text.endsWith('\r');
  }
  yield decode();
}
