import { createHash } from 'node:crypto';
import { z } from 'zod';
import { invalid } from '../../platform/base/errors';
import { pageFields } from '../../platform/db/paging';
import { LongNumber } from '../../platform/http/exact-json';
import { excerpt, isStorable, parseFields } from '../../platform/input/fields';
import type { QueryParameter } from '../endpoints/endpoint';
import { type ServedColumn, isComparable, type Table } from '../tables/table';
import { type Id, keyNameOf } from './ids';
import { longNumberText, namesOf, wantedOf } from './values';

export const MAX_FILTERS = 20;
export const MAX_IN_VALUES = 100;

/** `eq` is for a column whose name is one of the list's own parameters. */
export const OPERATORS = ['eq', 'gt', 'gte', 'lt', 'lte', 'ne', 'in', 'is'] as const;
export type Operator = (typeof OPERATORS)[number];
export const MAX_SEARCH_LENGTH = 200;

/** The parameters that are no filters. `q` is one only where the table has `search`. */
export const ownParametersOf = ({ search }: Table) => [
  'limit',
  'cursor',
  'order',
  ...(search.length > 0 ? ['q'] : []),
];

export interface Filter {
  /** As the client named it. */
  field: string;
  column: ServedColumn;
  operator: Operator;
  values: string[];
}

/**
 * A row's place in an order, in Postgres's own text: its value in the ordered column, and its key. A value that is too
 * long for a URL is left in the row, and the place has its SHA-256.
 */
export type Place = [value: string | null | { hash: string }, id: Id];

/** Half of what nginx takes for a request's first line. */
const MAX_CURSOR_LENGTH = 4000;

export interface Listing {
  filters: Filter[];
  search?: string | undefined;
  order: ServedColumn;
  descending: boolean;
  limit: number;
  after: Place | undefined;
}

const pageRequest = z.object({
  limit: pageFields('uuid').limit,
  cursor: z.string().optional(),
  order: z.string().optional(),
  q: z
    .string()
    .max(MAX_SEARCH_LENGTH, `must be at most ${MAX_SEARCH_LENGTH} characters`)
    .refine(isStorable, 'must be plain text')
    .optional(),
});

/** `size.gt` names a column and an operator, unless a column has that whole name. */
function splitField(field: string, columns: ServedColumn[]): { name?: string; suffix?: string } {
  if (columns.some((column) => column.field === field)) return { name: field, suffix: 'eq' };
  return /^(?<name>.*)\.(?<suffix>\w+)$/s.exec(field)?.groups ?? {};
}

function filterFor({ methods }: Table, field: string): Filter {
  const read = methods.read.columns;
  const { name, suffix } = splitField(field, read);
  const column = read.find((each) => each.field === name);
  const operator = OPERATORS.find((each) => each === suffix);
  if (!column)
    throw invalid(excerpt(field), `is not a parameter or a column. The columns are: ${namesOf(read)}`);
  if (!operator) throw invalid(excerpt(field), `must end in one of .${OPERATORS.join(', .')}`);
  if (operator !== 'is' && !isComparable(column))
    throw invalid(field, `cannot be compared. It takes only ${name}.is=null`);
  return { field, column, operator, values: [] };
}

function filterText({ type }: ServedColumn, given: QueryParameter[1]): string {
  if (given instanceof LongNumber) return longNumberText(type, given);
  // A query string turns a plus sign into a space, as in an offset or an exponent.
  return type.accepts(given) ? given : given.replace(/ (?=[\d:]+$)/, '+');
}

function addValue({ field, column, operator, values }: Filter, given: QueryParameter[1]): void {
  if (operator !== 'in' && values.length > 0)
    throw invalid(field, `is given more than once. For several values, use ${column.field}.in`);
  if (values.length === MAX_IN_VALUES) throw invalid(field, `must have at most ${MAX_IN_VALUES} values`);
  const text = filterText(column, given);
  if (operator === 'is' && text !== 'null' && text !== 'not_null')
    throw invalid(field, 'must be null or not_null');
  if (operator !== 'is' && !column.type.accepts(text)) throw invalid(field, wantedOf(column));
  values.push(text);
}

const orderName = ({ order, descending }: Pick<Listing, 'order' | 'descending'>) =>
  `${descending ? '-' : ''}${order.field}`;

/** It holds only what the client has read, so a forged one is just another place to start. */
export function cursorAt(table: Table, listing: Listing, value: string | null, key: string): string {
  const encode = (...place: [Place[0], string]) =>
    Buffer.from(JSON.stringify([table.entry.name, orderName(listing), ...place])).toString('base64url');
  const whole = encode(value, key);
  if (whole.length <= MAX_CURSOR_LENGTH) return whole;
  // In the order of the key, the value is only the key again.
  const isNeeded = value !== null && listing.order !== table.key[0];
  const short = encode(isNeeded ? { hash: createHash('sha256').update(value).digest('hex') } : null, key);
  if (short.length <= MAX_CURSOR_LENGTH) return short;
  throw invalid(
    'limit',
    `ends this page at a row whose ${keyNameOf(table)} is too long for a cursor. Try another`,
  );
}

export const BAD_CURSOR = 'must be the next_cursor of an earlier page of this list, with the same order';

function placeIn(cursor: string, { entry, key }: Table, order: string): Place {
  const value = z.union([z.string(), z.null(), z.object({ hash: z.string().regex(/^[0-9a-f]{64}$/) })]);
  const shape = z.tuple([z.literal(entry.name), z.literal(order), value, z.string()]);
  try {
    const [, , ordered, keyText] = shape.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()));
    return [
      ordered,
      key.length === 1 ? [keyText] : z.array(z.string()).length(key.length).parse(JSON.parse(keyText)),
    ];
  } catch {
    throw invalid('cursor', BAD_CURSOR);
  }
}

/** Checks the parameters of a list. An empty one of the page's counts as absent, but a filter's is the empty text. */
export function readListing(table: Table, parameters: QueryParameter[]): Listing {
  const ownParameters = ownParametersOf(table);
  const ofPage = parameters.filter(([name, value]) => ownParameters.includes(name) && value !== '');
  const { limit, cursor, q: search, order: asked = table.key[0].field } = parseFields(pageRequest, ofPage);
  const filters = new Map<string, Filter>();
  for (const [field, value] of parameters) {
    if (ownParameters.includes(field)) continue;
    if (!filters.has(field)) filters.set(field, filterFor(table, field));
    if (filters.size > MAX_FILTERS)
      throw invalid(field, `is one filter too many: a list takes at most ${MAX_FILTERS}`);
    addValue(filters.get(field) as Filter, value);
  }

  const choices = table.methods.read.columns.filter(isComparable);
  const order =
    choices.find(({ field }) => field === asked) ?? choices.find(({ field }) => `-${field}` === asked);
  if (!order) throw invalid('order', `must be one of ${namesOf(choices)}, with - before it to descend`);
  const after = cursor === undefined ? undefined : placeIn(cursor, table, asked);
  return { filters: [...filters.values()], search, order, descending: order.field !== asked, limit, after };
}
