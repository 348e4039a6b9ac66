import { scrub } from '../../verdict/verify/scrub';

export const COLUMNS = [
  'name',
  'owner',
  'key_hash',
  'key',
  'key_prefix',
  'scopes',
  'expires_at',
  'test_mode',
  'revoked',
  'created_at',
] as const;

export type Column = (typeof COLUMNS)[number];

/** Something wrong with a file. `row` is a line number, or in a JSON array an element's place. */
export interface Problem {
  row: number;
  column: string;
  message: string;
}

/** One row as the file has it, or the reason that it has none there. */
export type FileRecord = { row: number; cells: [heading: string, value: unknown][] } | Problem;

/** A heading without its case, spacing and punctuation. */
export const bare = (heading: string) => heading.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

const BY_BARE_NAME = new Map(COLUMNS.map((column) => [bare(column), column]));

export type ColumnFinder = (heading: string) => Column | undefined;

export const columnOf: ColumnFinder = (heading) =>
  BY_BARE_NAME.get(heading) ?? BY_BARE_NAME.get(bare(heading));

/** A value as a message may show it. It could be a key that slipped into the wrong column. */
export const shown = (value: unknown) =>
  `"${scrub(typeof value === 'string' ? value : JSON.stringify(value), [], 60)}"`;
