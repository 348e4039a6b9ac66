import type { ValueType } from './types';

// A table or view of the app's as Postgres's catalogue has it, before the config has any say. Each `sql` is a name that
// is quoted for SQL.

export interface Column {
  name: string;
  /** What the API calls it: its name, unless the config renames it. */
  field: string;
  sql: string;
  comment: string | null;
  /** As it was declared, such as `character varying(8)`. */
  declaredType: string;
  /** A domain's base type, with no length: a cast to varchar(8) would cut a longer id down to another tenant's. */
  baseType: string;
  /** How its values travel, or an array's items. Undefined for a type that the API cannot serve. */
  type: ValueType | undefined;
  isArray: boolean;
  /** Of a domain over an enum, for which Postgres finds no operators. */
  hidesEnum: boolean;
  nullable: boolean;
  hasDefault: boolean;
  isIdentity: boolean;
  /** Postgres refuses any value for it. */
  isGenerated: boolean;
}

export interface ForeignKey {
  /** The `sql` of the table that it points at. */
  target: string;
  targetHasRowSecurity: boolean;
  /** Each of its own columns, with the target's column that it must equal. */
  pairs: { from: string; to: Pick<Column, 'name' | 'sql'> }[];
}

export interface Relation {
  oid: number;
  schema: string;
  name: string;
  /** With its schema. */
  sql: string;
  schemaSql: string;
  kind: 'table' | 'view' | 'materialized view' | 'foreign table';
  comment: string | null;
  columns: Column[];
  primaryKey: string[];
  /** The columns of each unique index that covers all rows. */
  uniqueKeys: string[][];
  foreignKeys: ForeignKey[];
  /** It has a trigger that runs before each insert, and so may fill in any column. */
  fillsNewRows: boolean;
}

/** Why a table cannot be what its entry says. `field` is the part of the entry at fault, if one is. */
export class TableFault extends Error {
  constructor(
    message: string,
    readonly field?: string,
  ) {
    super(message);
  }
}

/** For what the catalogue gave when it was asked for `name`. */
export function mustExist<Found extends Relation>(relation: Found | undefined, name: string): Found {
  if (!relation) throw new TableFault(`There is no table ${JSON.stringify(name)}.`);
  return relation;
}

/** A column is found by its name as it is spelt, and failing that as SQL would fold it. */
export function columnOf({ sql, columns }: Relation, name: string, field?: string): Column {
  const found =
    columns.find((column) => name === column.name || name === column.sql) ??
    columns.find((column) => column.name === name.toLowerCase());
  if (found) return found;
  const choices = columns.map((column) => column.sql).join(', ');
  throw new TableFault(`${sql} has no column ${JSON.stringify(name)}. It has: ${choices}.`, field);
}

/** The foreign keys that are made of this column alone. */
export const foreignKeysOn = ({ foreignKeys }: Relation, { name }: Pick<Column, 'name'>) =>
  foreignKeys.filter(({ pairs }) => pairs.length === 1 && pairs[0]?.from === name);

/** Whether an insert fails unless something gives the column a value. */
export const isRequired = ({ nullable, hasDefault, isGenerated }: Column) =>
  !nullable && !hasDefault && !isGenerated;
