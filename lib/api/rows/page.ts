import type { Statement } from '../../platform/db/statement';
import type { ServedColumn, Table } from '../tables/table';
import type { Filter, Listing, Place } from './listing';
import { type Bind, compared, isRow, operand, plan, rowJson } from './statements';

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

/** The ordered value of the row at a place, or null if that has changed. */
function storedValue(table: Table, order: ServedColumn, hash: string, key: string, bind: Bind): string {
  const isSame = `encode(sha256(convert_to(${compared(order)}::text, 'UTF8')), 'hex') = ${bind(hash, 'cursor')}`;
  return `(select ${compared(order)} from ${table.sql} t where ${isRow(table, key, bind, 'cursor')} and ${isSame} limit 1)`;
}

/**
 * The rows past a place, as ranges that an index can each seek to. Nulls come last, or first in descending order, as in
 * an index. They are allowed for whatever the description says, since a column may have come to take them.
 */
function rangesAfter(table: Table, { order, descending }: Listing, [value, id]: Place, bind: Bind): string[] {
  const { key } = table;
  const past = descending ? '<' : '>';
  const lastKey = operand(key, bind(id, 'cursor'));
  const pastKey = `${compared(key)} ${past} ${lastKey}`;
  if (order === key) return [pastKey];
  const [isNull, isSet] = [`t.${order.sql} is null`, `t.${order.sql} is not null`];
  if (value === null) return [`${isNull} and ${pastKey}`, ...(descending ? [isSet] : [])];
  const lastValue =
    typeof value === 'string'
      ? operand(order, bind(value, 'cursor'))
      : storedValue(table, order, value.hash, id, bind);
  const pastBoth = `(${compared(order)}, ${compared(key)}) ${past} (${lastValue}, ${lastKey})`;
  return [pastBoth, ...(descending ? [] : [isNull])];
}

/** Fails if a cursor left its value in a row that no longer has it. Rows would otherwise be skipped. */
export function checkCursor(table: Table, { order, after: [value, id] = [null, ''] }: Listing): Statement[] {
  if (value === null || typeof value === 'string') return [];
  const isThere = (bind: Bind) => `${storedValue(table, order, value.hash, id, bind)} is not null`;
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
export const listRows = (table: Table, listing: Listing) =>
  plan((bind) => {
    const { filters, order, descending, limit, after } = listing;
    const way = descending ? 'desc' : 'asc';
    const [value, key] = [compared(order), compared(table.key)];
    const shown = table.methods.read.columns.map(({ sql }) => `t.${sql}`).join(', ');
    const firstRows = (source: string, conditions: string[]) =>
      `(select ${shown} from ${source} t where ${conditions.join(' and ')}
        order by ${value} ${way}, ${key} ${way} limit ${limit + 1})`;
    const conditions = filters.map((filter) => condition(filter, bind));
    const ranges = after ? rangesAfter(table, listing, after, bind) : ['true'];
    const ofEach = ranges.map((range) => firstRows(table.sql, [range, ...conditions])).join(' union all ');
    const sorted = ranges.length === 1 ? ofEach : firstRows(`(${ofEach})`, ['true']);

    const isFull = `starts_with(current_setting('eco.room', true), '-')`;
    const json = `case when ${isFull} then null else eco_key.fit_in_page(${rowJson(table)}, ${MAX_PAGE_BYTES}) end`;
    const ifShown = (column: string) => `case when json is not null then ${column}::text end as ${column}`;
    return `select json, ${ifShown('value')}, ${ifShown('key')}
      from (select ${json} as json, ${value} as value, ${key} as key from ${sorted} t) page`;
  });
