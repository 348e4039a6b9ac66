import type { Statement } from '../../platform/db/statement';
import { allOf, type Bind, compared, operand, plan } from '../tables/sql';
import type { ServedColumn, Table } from '../tables/table';
import type { Id } from './ids';
import type { Filter, Listing, Place } from './listing';
import { narrowing } from './narrowing';
import { isRow, type Reach, rowJson } from './statements';

// The SQL for one page of a list.

/** Under the 4.5 MB of a Vercel function's answer, with room for the cursor. */
const MAX_PAGE_BYTES = 4_000_000 - 5000;

/** The SQLSTATE that `checkCursor` raises. */
export const CURSOR_MOVED = 'NK006';

const COMPARISONS = { eq: '=', ne: 'is distinct from', gt: '>', gte: '>=', lt: '<', lte: '<=', in: 'in' };

function condition({ field, column, operator, values }: Filter, bind: Bind): string {
  if (operator === 'is') return `t.${column.sql} is ${values[0] === 'null' ? '' : 'not '}null`;
  const operands = values.map((value) => operand(column, bind(value, field)));
  return `${compared(column)} ${COMPARISONS[operator]} (${operands.join(', ')})`;
}

/** Not ILIKE, whose idea of case depends on the database's locale, and in which `%` and `_` are not plain. */
function hasText({ search }: Table, text: string, bind: Bind): string {
  const folded = (value: string) => `upper(${value}::text collate "und-x-icu")`;
  const sought = folded(bind(text, 'q'));
  return `(${search.map(({ sql }) => `strpos(${folded(`t.${sql}`)}, ${sought}) > 0`).join(' or ')})`;
}

/** The ordered value of the row at a place, or null if that has changed. */
function storedValue(reach: Reach, order: ServedColumn, hash: string, id: Id, bind: Bind): string {
  const isSame = `encode(sha256(convert_to(${compared(order)}::text, 'UTF8')), 'hex') = ${bind(hash, 'cursor')}`;
  return `(select ${compared(order)} from ${reach.table.sql} t where ${isRow(reach, id, bind, 'cursor')} and ${isSame} limit 1)`;
}

/**
 * The rows past a place, as ranges that an index can each seek to. Nulls come last, or first in descending order, as in
 * an index. They are allowed for whatever the description says, since a column may have come to take them.
 */
function rangesAfter(reach: Reach, { order, descending }: Listing, [value, id]: Place, bind: Bind): string[] {
  const { key } = reach.table;
  const past = descending ? '<' : '>';
  const ownKey = key.map((column) => compared(column)).join(', ');
  const lastKey = key.map((column, place) => operand(column, bind(id[place] ?? null, 'cursor'))).join(', ');
  const pastKey = `(${ownKey}) ${past} (${lastKey})`;
  if (order === key[0]) return [pastKey];
  const [isNull, isSet] = [`t.${order.sql} is null`, `t.${order.sql} is not null`];
  if (value === null) return [`${isNull} and ${pastKey}`, ...(descending ? [isSet] : [])];
  const lastValue =
    typeof value === 'string'
      ? operand(order, bind(value, 'cursor'))
      : storedValue(reach, order, value.hash, id, bind);
  const pastBoth = `(${compared(order)}, ${ownKey}) ${past} (${lastValue}, ${lastKey})`;
  return [pastBoth, ...(descending ? [] : [isNull])];
}

/** Fails if a cursor left its value in a row that no longer has it. Rows would otherwise be skipped. */
export function checkCursor(reach: Reach, { order, after: [value, id] = [null, []] }: Listing): Statement[] {
  if (value === null || typeof value === 'string') return [];
  const isThere = (bind: Bind) => `${storedValue(reach, order, value.hash, id, bind)} is not null`;
  return [
    plan(
      (bind) =>
        `select eco_key.require(${isThere(bind)}, '${CURSOR_MOVED}', 'The row of a cursor has changed')`,
    ),
  ];
}

/**
 * One row more than the page, to tell whether there is another. JSON is made only for the rows that the sort has kept,
 * and only until the page is full. It is null for the rest.
 */
export const listRows = (reach: Reach, listing: Listing) =>
  plan((bind) => {
    const { table } = reach;
    const { filters, search, order, descending, limit, after } = listing;
    const way = descending ? 'desc' : 'asc';
    const sortedBy = [...new Set([order, ...table.key])].map((column) => `${compared(column)} ${way}`);
    const shown = table.methods.read.columns.map(({ sql }) => `t.${sql}`).join(', ');
    const firstRows = (source: string, conditions: string[]) =>
      `(select ${shown} from ${source} t where ${allOf(conditions)} order by ${sortedBy.join(', ')} limit ${limit + 1})`;
    const conditions = [
      ...narrowing(table, reach.key, bind),
      ...filters.map((filter) => condition(filter, bind)),
    ];
    if (search !== undefined) conditions.push(hasText(table, search, bind));
    const ranges = after ? rangesAfter(reach, listing, after, bind) : ['true'];
    const ofEach = ranges.map((range) => firstRows(table.sql, [range, ...conditions])).join(' union all ');
    const sorted = ranges.length === 1 ? ofEach : firstRows(`(${ofEach})`, ['true']);

    const isFull = `starts_with(current_setting('eco.room', true), '-')`;
    const json = `case when ${isFull} then null else eco_key.fit_in_page(${rowJson(table)}, ${MAX_PAGE_BYTES}) end`;
    const keyTexts = table.key.map((column) => `${compared(column)}::text`).join(', ');
    // As a cursor holds it: one column's text, or for several a JSON array.
    const key = table.key.length === 1 ? compared(table.key[0]) : `json_build_array(${keyTexts})`;
    const ifShown = (column: string) => `case when json is not null then ${column}::text end as ${column}`;
    return `select json, ${ifShown('value')}, ${ifShown('key')}
      from (select ${json} as json, ${compared(order)} as value, ${key} as key from ${sorted} t) page`;
  });
