import { type ByMethod, type DeclaredTable, realNameOf } from '../config/table-entry';
import {
  columnsIn,
  filledColumnsOf,
  type ListedTable,
  ownedTableFrom,
  ownerColumnsIn,
  type Right,
} from './owned-table';
import type { Listed } from './ownership';
import { type Reference, referencesOf, writtenColumnsOf } from './references';
import { type Column, columnOf, isRequired, mustExist, type Relation, TableFault } from './relation';
import { isJson, type ValueType } from './types';

/** A column of a type that the API can serve. */
export interface ServedColumn extends Column {
  type: ValueType;
}

/** A table that the API can serve. Its endpoints' schemas, checks and queries all come from this. */
export interface Table extends ListedTable {
  methods: ByMethod<Right<ServedColumn>>;
  /** The columns that name a row. */
  key: [ServedColumn, ...ServedColumn[]];
  /** Whether an index keeps an owner from having two rows with one key. */
  keyIsUnique: boolean;
  search: ServedColumn[];
  references: Reference[];
  /** The required columns that a create could never fill. If there is one, the API does not offer it. */
  unfilled: Column[];
}

export const isComparable = ({ type, isArray }: ServedColumn) => !isArray && !isJson(type);

export const isText = ({ baseType }: Column) =>
  /^(text|character( varying)?|bpchar|(.*\.)?citext)$/.test(baseType);

/** Throws a `TableFault` for a column whose type the API cannot serve. */
export function served(relation: Relation, column: Column): ServedColumn {
  if (column.type) return column as ServedColumn;
  throw new TableFault(
    `${relation.sql}.${column.sql} is ${column.declaredType}, which the API cannot serve. Leave it out, or cast it in a view.`,
  );
}

function servedMethodsOf(table: ListedTable): Table['methods'] {
  const written = writtenColumnsOf(table);
  for (const column of [...table.methods.read.columns, ...written]) served(table, column);
  const generated = written.find(({ isGenerated }) => isGenerated);
  if (generated)
    throw new TableFault(`${table.sql}.${generated.sql} is generated, so it cannot be in "write".`);
  return table.methods as Table['methods'];
}

/** Beside others, the owner's column is no part of an id, since the key says what it holds. */
function keyNamesOf({ sql, primaryKey, uniqueKeys, columns, owner, parent }: ListedTable): string[] {
  const isNeverNull = (name: string) => columns.some((column) => column.name === name && !column.nullable);
  const names = primaryKey.length > 0 ? primaryKey : uniqueKeys.find((key) => key.every(isNeverNull));
  if (!names) throw new TableFault(`${sql} has no primary key. Add one, or name a unique column in "id".`);
  return names.length === 1 || parent ? names : names.filter((name) => name !== owner?.name);
}

function keyOf(table: ListedTable): Table['key'] {
  const { entry, methods, sql } = table;
  const names = entry.id === undefined ? keyNamesOf(table) : [realNameOf(entry, entry.id)];
  return names.map((name) => {
    const column = columnOf(table, name);
    if (!methods.read.columns.includes(column))
      throw new TableFault(`"read" must have ${column.sql}, which names the rows of ${sql}.`);
    const key = served(table, column);
    if (!isComparable(key))
      throw new TableFault(`${sql}.${key.sql} is ${key.declaredType}, which cannot name a row.`);
    return key;
  }) as Table['key'];
}

function isUniqueForOwner(table: ListedTable, key: Column[]): boolean {
  const known = [...key, ...(table.parent ? [] : ownerColumnsIn(table))].map(({ name }) => name);
  return table.uniqueKeys.some((columns) => columns.every((name) => known.includes(name)));
}

function searchOf(table: ListedTable): ServedColumn[] {
  return columnsIn(table, table.entry, 'search').map((column) => {
    if (!table.methods.read.columns.includes(column))
      throw new TableFault(
        `"read" must have ${column.field} too, or a search would tell what is in it.`,
        'search',
      );
    if (!isText(column))
      throw new TableFault(`${table.sql}.${column.sql} is ${column.declaredType}, and not text.`, 'search');
    return served(table, column);
  });
}

function unfilledOf(table: ListedTable): Column[] {
  const { methods, columns, softDelete, fillsNewRows } = table;
  if (!methods.create || fillsNewRows) return [];
  const given = [...methods.create.columns, ...filledColumnsOf(table), softDelete];
  return columns.filter((column) => isRequired(column) && !given.includes(column));
}

/** Throws a `TableFault` if the API cannot serve the relation as its entry says. */
export function tableFrom(relation: Relation | undefined, entry: DeclaredTable, listed: Listed[]): Table {
  const table = ownedTableFrom(mustExist(relation, entry.from), entry, listed);
  const { create, update, delete: deletes } = table.methods;
  if ((create ?? update ?? deletes) && table.kind !== 'table')
    throw new TableFault(`${table.sql} is a view, which can only be read. Remove "write".`);
  const methods = servedMethodsOf(table);
  const key = keyOf(table);
  // The API itself writes these into each new row, and as a user it also looks for the owner's.
  if (create || table.as === 'user') for (const column of filledColumnsOf(table)) served(table, column);
  return {
    ...table,
    methods,
    key,
    keyIsUnique: isUniqueForOwner(table, key),
    search: searchOf(table),
    references: referencesOf(table, listed),
    unfilled: unfilledOf(table),
  };
}
