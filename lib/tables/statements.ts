import type { Statement } from '../db/time-limit';
import type { Column, Table } from './describe';
import type { Filter, Listing } from './listing';
import type { Assignment } from './values';

// Names come from the catalogue, and values go as parameters of no stated type, which Postgres reads as the column's.
// No statement names an owner to find rows: row-level security does.

/** With the field that each parameter came from, for errors to name. */
export interface Planned extends Statement {
  fields: string[];
}

type Bind = (value: string | null, field: string) => string;

function plan(write: (bind: Bind) => string): Planned {
  const [values, fields]: [(string | null)[], string[]] = [[], []];
  const text = write((value, field) => (fields.push(field), `$${values.push(value)}`));
  return { text, values, fields };
}

/** Stands for the id in a path, which no field's name can be. */
export const ID_FIELD = '';

function compared({ sql, type, hidesEnum }: Column): string {
  if (type.folded) return `lower(t.${sql}::text)`;
  return hidesEnum ? `coalesce(t.${sql}, null)` : `t.${sql}`;
}

const operand = ({ type }: Column, parameter: string) => (type.folded ? `lower(${parameter})` : parameter);

/** Postgres writes the JSON, which goes to the client as it is. */
function rowJson({ read }: Table): string {
  const shown = read.map(
    ({ sql, type, isArray }) => `t.${sql}${type.digits ? `::text${isArray ? '[]' : ''}` : ''} as ${sql}`,
  );
  return `(select row_to_json(shown.*)::text from (select ${shown.join(', ')}) shown) as json`;
}

const COMPARISONS = { eq: '=', ne: 'is distinct from', gt: '>', gte: '>=', lt: '<', lte: '<=', in: 'in' };

function condition({ field, column, operator, values }: Filter, bind: Bind): string {
  if (operator === 'is') return `t.${column.sql} is ${values[0] === 'null' ? '' : 'not '}null`;
  const operands = values.map((value) => operand(column, bind(value, field)));
  return `${compared(column)} ${COMPARISONS[operator]} (${operands.join(', ')})`;
}

/**
 * The rows past a place, as ranges that an index can each seek to. Nulls come last, or first in descending order, as in
 * an index. They are allowed for whatever the description says, since a column may have come to take them.
 */
function rangesAfter({ key }: Table, { order, descending, after }: Listing, bind: Bind): string[] {
  if (!after) return ['true'];
  const [past, value] = [descending ? '<' : '>', after[0]];
  const lastKey = operand(key, bind(after[1], 'cursor'));
  const pastKey = `${compared(key)} ${past} ${lastKey}`;
  if (order === key) return [pastKey];
  const [isNull, isSet] = [`t.${order.sql} is null`, `t.${order.sql} is not null`];
  if (value === null) return [`${isNull} and ${pastKey}`, ...(descending ? [isSet] : [])];
  const pastBoth = `(${compared(order)}, ${compared(key)}) ${past} (${operand(order, bind(value, 'cursor'))}, ${lastKey})`;
  return [pastBoth, ...(descending ? [] : [isNull])];
}

/** One row more than the page, to tell whether there is another. */
export const listRows = (table: Table, listing: Listing) =>
  plan((bind) => {
    const { filters, order, descending, limit } = listing;
    const [value, key, way] = [compared(order), compared(table.key), descending ? 'desc' : 'asc'];
    const conditions = filters.map((filter) => condition(filter, bind));
    const page = `order by ranked ${way}, named ${way} limit ${limit + 1}`;
    const ranges = rangesAfter(table, listing, bind).map(
      (range) =>
        `(select ${rowJson(table)}, ${value} as ranked, ${key} as named from ${table.sql} t where ${[range, ...conditions].join(' and ')} ${page})`,
    );
    return `select json, ranked::text as value, named::text as key from (${ranges.join(' union all ')}) found ${page}`;
  });

const isRow = ({ key }: Table, id: string, bind: Bind) =>
  `${compared(key)} = ${operand(key, bind(id, ID_FIELD))}`;

export const getRow = (table: Table, id: string) =>
  plan((bind) => `select ${rowJson(table)} from ${table.sql} t where ${isRow(table, id, bind)} limit 1`);

export const insertRow = (table: Table, values: Assignment[]) =>
  plan((bind) => {
    const [names, parameters] = [
      values.map(([{ sql }]) => sql),
      values.map(([{ name }, text]) => bind(text, name)),
    ];
    return `insert into ${table.sql} as t (${names.join(', ')}) values (${parameters.join(', ')}) returning ${rowJson(table)}`;
  });

export const updateRow = (table: Table, id: string, values: Assignment[]) =>
  plan((bind) => {
    const changes = values.map(([{ sql, name }, text]) => `${sql} = ${bind(text, name)}`);
    return `update ${table.sql} t set ${changes.join(', ')} where ${isRow(table, id, bind)} returning ${rowJson(table)}`;
  });

export const deleteRow = (table: Table, id: string) =>
  plan((bind) => `delete from ${table.sql} t where ${isRow(table, id, bind)} returning '' as json`);

/** Postgres checks a foreign key past row-level security, so each that is written is first looked for as the key. */
export function checkReferences({ references }: Table, values: Assignment[]): Statement[] {
  const given = new Map(values);
  return references
    .filter(({ pairs }) => pairs.every(({ column }) => given.get(column) != null))
    .map(({ target, pairs }) =>
      plan((bind) => {
        const same = pairs.map(({ column, to }) => `${to} = ${bind(given.get(column) ?? null, column.name)}`);
        const field = bind(pairs[0]?.column.name ?? '', '');
        return `select eco_key.require_reference(exists (select from ${target} where ${same.join(' and ')}), ${field})`;
      }),
    );
}
