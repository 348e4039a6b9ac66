import { DAY_MS } from '../../platform/base/time';
import { standInFor } from '../../verdict/credentials/foreign-hash';
import { hashKey } from '../../verdict/credentials/key-format';
import { sanctumSecret } from '../../verdict/credentials/sanctum';
import { isStorable, nameField } from '../../platform/input/fields';
import { readOwnerName, TENANT_PREFIX, whyNoOwner } from '../../platform/base/owner-names';
import {
  asBoolean,
  CellError,
  looksLikeHash,
  readBoolean,
  readHash,
  readKey,
  readOptional,
  readPrefix,
  readScopes,
  readText,
} from './cells';
import { type Column, type Problem, shown } from './columns';
import { type DateOrder, isZeroDate, readDate } from './dates';
import type { ImportFile } from './file';
import { type HeadingOptions, Headings } from './headings';

export interface RowOptions extends HeadingOptions {
  dateOrder?: DateOrder | undefined;
}

/** A row as it is staged. A cell that had a problem is undefined. It never holds the key itself. */
export interface ImportRow {
  row: number;
  name?: string;
  owner?: string;
  key_hash?: string;
  foreign_hash?: string;
  key_prefix?: string;
  redacted_key?: string;
  scopes?: string[];
  expires_at?: Date | null;
  created_at?: Date | null;
  test_mode?: boolean;
  revoked?: boolean;
  /** Its `key` may be a hash under the wrong heading, which would then be the credential. */
  hash_like?: true;
}

const NEEDS_PREFIX = 'is not a SHA-256, so key_prefix must hold at least the first 4 characters of the key';

function readName(value: unknown, key: string | undefined): string {
  const name = nameField.safeParse(readText(value).replace(/^(NULL|\\N)$/, '') || 'Imported key');
  if (!name.success) throw new CellError(name.error.issues[0]?.message);
  if (key && name.data.includes(key)) throw new CellError('must not contain the key');
  return name.data;
}

function readOwner(value: unknown): string {
  const owner = readText(value);
  if (owner.startsWith(TENANT_PREFIX)) {
    if (!readOwnerName(owner)) throw new CellError(whyNoOwner(owner));
    return owner;
  }
  if (!owner || owner.length > 320 || !isStorable(owner))
    throw new CellError(`must be a user's email or id, an organization's name or id, tenant:ID, or "system"`);
  return owner;
}

function readTime(value: unknown, edge: 'start' | 'end', order: DateOrder | undefined): Date | null {
  const text = readOptional(value);
  if (!text || isZeroDate(text) || (edge === 'end' && /^(never|infinity)$/i.test(text))) return null;
  const time = readDate(text, edge, order);
  if (typeof time === 'string') throw new CellError(`${shown(value)} ${time}`);
  if (edge === 'start' && time.getTime() > Date.now() + DAY_MS)
    throw new CellError(`${shown(value)} is in the future`);
  return time;
}

/** True or false, or the time at which the key was revoked. */
function readRevoked(value: unknown): boolean {
  const text = readOptional(value);
  const answer = isZeroDate(text) ? false : asBoolean(value);
  if (answer !== undefined) return answer;
  // Which day it was does not matter.
  const time = [readDate(text, 'start', 'dmy'), readDate(text, 'start', 'mdy')].find(
    (each) => each instanceof Date,
  );
  if (!time) throw new CellError(`${shown(value)} must be true or false, or the time of the revocation`);
  if (Math.abs(time.getTime()) < DAY_MS)
    throw new CellError(`${shown(value)} may stand for "never". Write true or false`);
  return true;
}

/** The stored hash, from `key_hash` or `key` or both. */
function readSecret(hashCell: unknown, key: string, prefix: string): Partial<ImportRow> {
  const hash = readHash(hashCell);
  if (key) {
    const stated = hash && 'sha256' in hash ? hash.sha256 : undefined;
    if (stated && ![key, sanctumSecret(key) ?? key].map(hashKey).includes(stated))
      throw new CellError('is not the hash of the key in this row');
    return {
      key_hash: stated ?? hashKey(key),
      ...(!stated && looksLikeHash(key) && { hash_like: true }),
      // Of a short key, even a few characters are too large a share to show.
      redacted_key: key.length >= 32 ? `${key.slice(0, 8)}…${key.slice(-4)}` : undefined,
    };
  }
  if (!hash) throw new CellError('or key must have a value');
  const redacted_key = prefix ? `${prefix.slice(0, 12)}…` : undefined;
  if ('sha256' in hash) return { key_hash: hash.sha256, redacted_key };
  if (prefix.length < 4) throw new CellError(NEEDS_PREFIX);
  return { key_hash: standInFor(hash.foreign), foreign_hash: hash.foreign, key_prefix: prefix, redacted_key };
}

function readRow(
  row: number,
  cells: Map<Column, unknown>,
  { catalogue, dateOrder }: { catalogue: string[]; dateOrder: DateOrder | undefined },
  report: (problem: Problem) => void,
): ImportRow {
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
    expires_at: read('expires_at', (value) => readTime(value, 'end', dateOrder)),
    test_mode: read('test_mode', readBoolean),
    revoked: read('revoked', readRevoked),
    created_at: read('created_at', (value) => readTime(value, 'start', dateOrder)),
  };
}

/** Each row of a file, with its problems. Ends with a `DecodeError` if a whole column is missing. */
export async function* readRows(
  file: ImportFile,
  catalogue: string[],
  options: RowOptions,
  onBytes?: (count: number) => void,
): AsyncGenerator<{ row?: ImportRow; problems: Problem[] }> {
  const headings = new Headings(options);
  const rules = { catalogue, dateOrder: options.dateOrder };
  let needsPrefix = false;
  for await (const record of file.records(headings.columnOf, onBytes)) {
    if (!('cells' in record)) {
      yield { problems: [record] };
      continue;
    }
    const problems: Problem[] = [];
    const report = (problem: Problem) => problems.push(problem);
    const row = readRow(record.row, headings.read(record.row, record.cells, report), rules, report);
    needsPrefix ||= problems.some(({ message }) => message === NEEDS_PREFIX);
    yield { row, problems };
  }
  headings.assertComplete(needsPrefix);
}
