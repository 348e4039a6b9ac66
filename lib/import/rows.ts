import { isStorable, nameField } from '../fields';
import { DAY_MS } from '../keys/read';
import { bcryptStandIn, hashKey } from '../keys/secret';
import {
  CellError,
  readBoolean,
  readHash,
  readKey,
  readOptional,
  readPrefix,
  readScopes,
  readText,
} from './cells';
import { bare, type Column, columnOf, COLUMNS, type FileRecord, type Problem, shown } from './columns';
import { type DateOrder, readDate } from './dates';

export interface RowOptions {
  dateOrder?: DateOrder | undefined;
  /** Headings to pass over. Any other unknown one is a problem: it might say that a key is dead. */
  ignoreColumns?: string[] | undefined;
}

/** A row as it is staged. A cell that had a problem is undefined. It never holds the key itself. */
export interface ImportRow {
  row: number;
  name?: string;
  owner?: string;
  key_hash?: string;
  bcrypt_hash?: string;
  key_prefix?: string;
  redacted_key?: string;
  scopes?: string[];
  expires_at?: Date | null;
  created_at?: Date | null;
  test_mode?: boolean;
  revoked?: boolean;
}

function readName(value: unknown, key: string | undefined): string {
  const name = nameField.safeParse(readText(value));
  if (!name.success) throw new CellError(name.error.issues[0]?.message);
  if (key && name.data.includes(key)) throw new CellError('must not contain the key');
  return name.data;
}

function readOwner(value: unknown): string {
  const owner = readText(value);
  if (!owner || owner.length > 320 || !isStorable(owner))
    throw new CellError(`must be a user's email, an organization's name or id, or "system"`);
  return owner;
}

function readTime(value: unknown, edge: 'start' | 'end', order: DateOrder | undefined): Date | null {
  const text = readOptional(value);
  if (!text || (edge === 'end' && /^(never|infinity)$/i.test(text))) return null;
  const time = readDate(text, edge, order);
  if (typeof time === 'string') throw new CellError(`${shown(value)} ${time}`);
  if (edge === 'start' && time.getTime() > Date.now() + DAY_MS)
    throw new CellError(`${shown(value)} is in the future`);
  return time;
}

/** The stored hash, from `key_hash` or `key` or both. */
function readSecret(hashCell: unknown, key: string, prefix: string): Partial<ImportRow> {
  const hash = readHash(hashCell);
  if (key) {
    if (hash && 'sha256' in hash && hash.sha256 !== hashKey(key))
      throw new CellError('is not the hash of the key in this row');
    // Of a short key, even a few characters are too large a share to show.
    return {
      key_hash: hashKey(key),
      redacted_key: key.length >= 32 ? `${key.slice(0, 8)}…${key.slice(-4)}` : undefined,
    };
  }
  if (!hash) throw new CellError('or key must have a value');
  const redacted_key = prefix ? `${prefix.slice(0, 12)}…` : undefined;
  if ('sha256' in hash) return { key_hash: hash.sha256, redacted_key };
  if (prefix.length < 4)
    throw new CellError(
      'is a bcrypt hash, so key_prefix must hold at least the first 4 characters of the key',
    );
  return { key_hash: bcryptStandIn(hash.bcrypt), bcrypt_hash: hash.bcrypt, key_prefix: prefix, redacted_key };
}

/** Makes the function that reads one record, telling `report` of every problem in it. */
export function rowReader(catalogue: string[], options: RowOptions, report: (problem: Problem) => void) {
  const ignored = new Set(options.ignoreColumns?.map(bare));
  const reported = new Set<string>();

  return (record: FileRecord): ImportRow | undefined => {
    if (!('cells' in record)) return void report(record);
    const { row } = record;
    const cells = new Map<Column, unknown>();
    for (const [heading, value] of record.cells) {
      if (ignored.size > 0 && ignored.has(bare(heading))) continue;
      const column = columnOf(heading);
      if (column && cells.has(column)) report({ row, column, message: 'is given twice' });
      else if (column) cells.set(column, value);
      else if (!reported.has(bare(heading))) {
        // Once for the file, not once a row.
        reported.add(bare(heading));
        report({
          row,
          column: shown(heading),
          message: `is not one of ${COLUMNS.join(', ')}. Rename it, or pass it to --ignore-columns`,
        });
      }
    }

    function read<T>(column: Column, reader: (value: unknown) => T): T | undefined {
      try {
        return reader(cells.get(column));
      } catch (error) {
        if (!(error instanceof CellError)) throw error;
        return void report({ row, column, message: error.message });
      }
    }
    const key = read('key', readKey);
    const prefix = read('key_prefix', readPrefix);
    return {
      row,
      name: read('name', (value) => readName(value, key)),
      owner: read('owner', readOwner),
      ...(key !== undefined && read('key_hash', (value) => readSecret(value, key, prefix ?? ''))),
      scopes: read('scopes', (value) => readScopes(value, catalogue)),
      expires_at: read('expires_at', (value) => readTime(value, 'end', options.dateOrder)),
      test_mode: read('test_mode', readBoolean),
      revoked: read('revoked', readBoolean),
      created_at: read('created_at', (value) => readTime(value, 'start', options.dateOrder)),
    };
  };
}
