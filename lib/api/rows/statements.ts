import type { Caller } from '../../platform/base/verdicts';
import { allOf, type Bind, compared, operand, plan } from '../tables/sql';
import type { ServedColumn, Table } from '../tables/table';
import type { Id } from './ids';
import { narrowing } from './narrowing';
import type { Assignment } from './values';

/** A table, as one key reaches it. */
export interface Reach {
  table: Table;
  key: Caller;
}

/** Stands for the id in a path, which no field's name can be. */
export const ID_FIELD = '';

/** The SQLSTATE of a write whose row a trigger has put out of the key's reach. */
export const OUT_OF_REACH = 'NK009';

const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;

function shownValue({ sql, type, isArray }: ServedColumn): string {
  if (!type.digits) return `t.${sql}`;
  return isArray ? `t.${sql}::text[]` : `t.${sql}::text`;
}

/** Postgres writes the JSON, which goes to the client as it is. */
export function rowJson({ methods }: Table): string {
  const shown = methods.read.columns.map((column) => `${shownValue(column)} as ${quoted(column.field)}`);
  return `(select row_to_json(shown.*)::text from (select ${shown.join(', ')}) shown)`;
}

export function isRow({ table, key }: Reach, id: Id, bind: Bind, field = ID_FIELD): string {
  const hasId = table.key.map(
    (column, place) => `${compared(column)} = ${operand(column, bind(id[place] ?? null, field))}`,
  );
  return allOf([...hasId, ...narrowing(table, key, bind)]);
}

export const getRow = (reach: Reach, id: Id) =>
  plan(
    (bind) =>
      `select ${rowJson(reach.table)} as json from ${reach.table.sql} t where ${isRow(reach, id, bind)} limit 1`,
  );

/** It fails at a second row, so a write by an id that is not unique changes none. */
const returning = (json: string) => `returning eco_key.keep_answer(${json}) as json`;

/** A trigger may have given the row to another of its user's teams, so the row is looked at as it was stored. */
function returningRow({ table, key }: Reach, bind: Bind): string {
  const conditions = narrowing(table, key, bind);
  if (conditions.length === 0) return returning(rowJson(table));
  const check = `eco_key.require((${allOf(conditions)}) is true, '${OUT_OF_REACH}', 'The row is out of the key''s reach')`;
  return `${returning(rowJson(table))}, ${check}`;
}

export const insertRow = (reach: Reach, values: Assignment[]) =>
  plan((bind) => {
    const names = values.map(([{ sql }]) => sql);
    const parameters = values.map(([{ field }, text]) => bind(text, field));
    const row =
      values.length > 0 ? `(${names.join(', ')}) values (${parameters.join(', ')})` : 'default values';
    return `insert into ${reach.table.sql} as t ${row} ${returningRow(reach, bind)}`;
  });

/** Also notes that the policies have let a write reach its row, for `wasTakenByTrigger`. */
function reachesRow(reach: Reach, id: Id, bind: Bind): string {
  const matches = isRow(reach, id, bind);
  return `${matches} and case when ${matches} then set_config('eco.reached', 'true', true)::boolean end`;
}

export const updateRow = (reach: Reach, id: Id, values: Assignment[]) =>
  plan((bind) => {
    const changes = values.map(([{ sql, field }, text]) => `${sql} = ${bind(text, field)}`);
    const target = `${reach.table.sql} t`;
    return `update ${target} set ${changes.join(', ')} where ${reachesRow(reach, id, bind)} ${returningRow(reach, bind)}`;
  });

export const deleteRow = (reach: Reach, id: Id) =>
  plan((bind) => {
    const { sql, softDelete } = reach.table;
    const mark = softDelete && `${softDelete.sql} = ${softDelete.baseType === 'boolean' ? 'true' : 'now()'}`;
    const command = mark ? `update ${sql} t set ${mark}` : `delete from ${sql} t`;
    return `${command} where ${reachesRow(reach, id, bind)} ${returning("'null'")}`;
  });
