import type { Statement } from '../../platform/db/statement';
import type { Column } from './relation';

// Names come from the catalogue, and values go as parameters of no stated type, which Postgres reads as the column's.

/** With the field that each parameter came from, for errors to name. */
export interface Planned extends Statement {
  fields: string[];
}

export type Bind = (value: string | null, field?: string) => string;

/** Stands for a value that no client sent, and that no field's name can be. */
export const OUR_VALUE = '\0';

export function plan(write: (bind: Bind) => string): Planned {
  const values: (string | null)[] = [];
  const fields: string[] = [];
  const text = write((value, field = OUR_VALUE) => {
    values.push(value);
    fields.push(field);
    return `$${values.length}`;
  });
  return { text, values, fields };
}

export const allOf = (conditions: string[]) => conditions.join(' and ') || 'true';

/** A column as it is compared and sorted. `row` is its table's alias, which a policy has none of. */
export function compared({ sql, type, hidesEnum }: Column, row = 't'): string {
  const column = row ? `${row}.${sql}` : sql;
  if (type?.folded) return `lower(${column}::text)`;
  return hidesEnum ? `coalesce(${column}, null)` : column;
}

export const operand = ({ type }: Column, parameter: string) =>
  type?.folded ? `lower(${parameter})` : parameter;

export function hasValue(column: Column, text: string | null, row: string, bind: Bind): string {
  return text === null
    ? `${row}.${column.sql} is null`
    : `${compared(column, row)} = ${operand(column, bind(text))}`;
}

/** Postgres would store a UUID in capitals in lower case, which is another tenant's id. */
export function canHoldId({ type }: Column, id: string): boolean {
  return type?.accepts(id) === true && (type.schema.format !== 'uuid' || id === id.toLowerCase());
}

const HAS_ONE_SPELLING = ['uuid', 'smallint', 'integer', 'bigint'];

/** Whether a column holds exactly this id of an owner's, whatever its type or collation takes for equal. */
export function holdsId(column: Column, id: string, row: string, bind: Bind): string {
  if (!canHoldId(column, id)) return 'false';
  const own = `${row}.${column.sql}`;
  const equal = `${column.hidesEnum ? compared(column, row) : own} = ${bind(id)}`;
  if (HAS_ONE_SPELLING.includes(column.baseType)) return equal;
  // Written so that the planner does not take it for a second filter that is as narrow as the first.
  return `${equal} and case when ${own}::text collate "C" = ${bind(id)} then true end`;
}
