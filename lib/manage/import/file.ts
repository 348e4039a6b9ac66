import { statSync } from 'node:fs';
import { DecodeError } from '../../platform/text/decode';
import { decodeFile, detectEncoding } from '../../platform/text/decode-file';
import type { ColumnFinder } from './columns';
import { readCsv } from './csv';
import { isJson, readJson } from './json';

const MAX_FILE_MIB = 256;

function sizeOf(path: string): number {
  const stat = statSync(path, { throwIfNoEntry: false });
  if (!stat?.isFile()) throw new DecodeError(stat ? 'is not a regular file' : 'does not exist');
  if (stat.size > MAX_FILE_MIB * 2 ** 20)
    throw new DecodeError(`is over ${MAX_FILE_MIB} MiB; split it and import each part`);
  return stat.size;
}

export type ImportFile = Awaited<ReturnType<typeof openImportFile>>;

/** Sizes up a file of keys. Its content, not its name, says whether it is JSON or CSV. */
export async function openImportFile(path: string, named?: string) {
  const size = sizeOf(path);
  const { encoding, guessed } = named ? { encoding: named, guessed: false } : await detectEncoding(path);
  let head = '';
  for await (head of decodeFile(path, encoding)) break;
  if (!head.trim()) throw new DecodeError('is empty');
  const read = isJson(head, path) ? readJson : readCsv;
  return {
    size,
    /** Whether Windows-1252 is only a guess. */
    encodingGuessed: guessed,
    records: (columnOf: ColumnFinder, onBytes?: (count: number) => void) =>
      read(head, decodeFile(path, encoding, onBytes), columnOf),
  };
}
