import type { Statement } from '../../platform/db/statement';
import type { ServedColumn, Table } from '../tables/table';
import type { Assignment } from './values';

// Names come from the catalogue, and values go as parameters of no stated type, which Postgres reads as the column's.
// No statement names an owner to find rows: row-level security does.

/** With the field that each parameter came from, for errors to name. */
export interface Planned extends Statement {
  fields: string[];
}

export type Bind = (value: string | null, field: string) => string;

export function plan(write: (bind: Bind) => string): Planned {
  const values: (string | null)[] = [];
  const fields: string[] = [];
  const text = write((value, field) => {
    values.push(value);
    fields.push(field);
    return `$${values.length}`;
  });
  return { text, values, fields };
}

/** Stands for the id in a path, which no field's name can be. */
export const ID_FIELD = '';

export function compared({ sql, type, hidesEnum }: ServedColumn): string {
  if (type.folded) return `lower(t.${sql}::text)`;
  return hidesEnum ? `coalesce(t.${sql}, null)` : `t.${sql}`;
}

export const operand = ({ type }: ServedColumn, parameter: string) =>
  type.folded ? `lower(${parameter})` : parameter;

function shownValue({ sql, type, isArray }: ServedColumn): string {
  if (!type.digits) return `t.${sql}`;
  return isArray ? `t.${sql}::text[]` : `t.${sql}::text`;
}

/** Postgres writes the JSON, which goes to the client as it is. */
export function rowJson({ methods }: Table): string {
  const shown = methods.read.columns.map((column) => `${shownValue(column)} as ${column.sql}`);
  return `(select row_to_json(shown.*)::text from (select ${shown.join(', ')}) shown)`;
}

export const isRow = ({ key }: Table, id: string, bind: Bind, field = ID_FIELD) =>
  `${compared(key)} = ${operand(key, bind(id, field))}`;

export const getRow = (table: Table, id: string) =>
  plan(
    (bind) => `select ${rowJson(table)} as json from ${table.sql} t where ${isRow(table, id, bind)} limit 1`,
  );

/** It fails at a second row, so a write by an id that is not unique changes none. */
const returning = (json: string) => `returning eco_key.keep_answer(${json}) as json`;

export const insertRow = (table: Table, values: Assignment[]) =>
  plan((bind) => {
    const names = values.map(([{ sql }]) => sql);
    const parameters = values.map(([{ name }, text]) => bind(text, name));
    return `insert into ${table.sql} as t (${names.join(', ')}) values (${parameters.join(', ')}) ${returning(rowJson(table))}`;
  });

/** Also notes that the policies have let a write reach its row, for `wasTakenByTrigger`. */
function reachesRow(table: Table, id: string, bind: Bind): string {
  const matches = isRow(table, id, bind);
  return `${matches} and case when ${matches} then set_config('eco.reached', 'true', true)::boolean end`;
}

export const updateRow = (table: Table, id: string, values: Assignment[]) =>
  plan((bind) => {
    const changes = values.map(([{ sql, name }, text]) => `${sql} = ${bind(text, name)}`);
    return `update ${table.sql} t set ${changes.join(', ')} where ${reachesRow(table, id, bind)} ${returning(rowJson(table))}`;
  });

export const deleteRow = (table: Table, id: string) =>
  plan((bind) => `delete from ${table.sql} t where ${reachesRow(table, id, bind)} ${returning("'null'")}`);
