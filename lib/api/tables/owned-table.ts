import {
  type As,
  type ByMethod,
  type DeclaredTable,
  realNameOf,
  scopesOf,
  type Value,
} from '../config/table-entry';
import { findParent, idColumnOf, type Listed, type Ownership, ownershipOf, wrongType } from './ownership';
import { type Column, columnOf, type Relation, TableFault } from './relation';

const MAX_PARENTS = 3;

/** What a method needs of a key, and the columns that it shows or sets. A delete has none. */
export interface Right<Of extends Column = Column> {
  scope: string;
  columns: Of[];
}

/** A value that every row has, as Postgres reads it. */
export interface Fixed {
  column: Column;
  text: string | null;
}

/** What an entry says of its rows, besides whose they are. */
interface Shape {
  as: As;
  /** The table whose row owns each of this one's, and its column that `owner` points at. */
  parent?: { table: ListedTable; to: Column };
  where: Fixed[];
  softDelete?: Column | undefined;
  authors: Column[];
}

/** The shape of a table that has an owner's column and nothing more. */
export const PLAIN_SHAPE: Shape = { as: 'key', where: [], authors: [] };

/** Which rows of a table keys reach, and what they may do with them. Policies, grants and queries are written from this. */
export interface OwnedTable extends Relation, Ownership, Shape {
  methods: ByMethod<Right>;
}

export interface ListedTable extends OwnedTable {
  entry: DeclaredTable;
}

/** The columns that tie a row to its owner and its mode. */
export const ownerColumnsIn = ({ owner, test }: Ownership) =>
  [owner, test].filter((column) => column !== undefined);

/** The columns that a new row gets from its key and from the config. A client names the parent itself. */
export const filledColumnsOf = (table: Ownership & Shape) => [
  ...(table.parent ? [] : ownerColumnsIn(table)),
  ...table.authors,
  ...table.where.map(({ column }) => column),
];

/** Its parent, that one's parent, and so on. */
export const ancestorsOf = ({ parent }: Shape): ListedTable[] =>
  parent ? [parent.table, ...ancestorsOf(parent.table)] : [];

/** The methods that have a scope, each with its columns. */
export function methodsOf<Of extends Column>(
  scopes: ByMethod<string>,
  read: Of[],
  create: Of[],
  update = create,
) {
  const methods: ByMethod<Right<Of>> = { read: { scope: scopes.read, columns: read } };
  if (scopes.create) methods.create = { scope: scopes.create, columns: create };
  if (scopes.update) methods.update = { scope: scopes.update, columns: update };
  if (scopes.delete) methods.delete = { scope: scopes.delete, columns: [] };
  return methods;
}

/** The relation, with the entry's public names as its columns' fields. */
function renamed<Found extends Relation>(relation: Found, { rename = {} }: DeclaredTable): Found {
  const fields = new Map<Column, string>();
  for (const [field, name] of Object.entries(rename)) {
    const column = columnOf(relation, name, 'rename');
    if (fields.has(column)) throw new TableFault(`${column.sql} can have only one public name.`, 'rename');
    fields.set(column, field);
  }
  const columns = relation.columns.map((column) => ({ ...column, field: fields.get(column) ?? column.name }));
  return { ...relation, columns };
}

/** The columns that one of the entry's lists names. */
export function columnsIn(
  relation: Relation,
  entry: DeclaredTable,
  list: 'read' | 'write' | 'create' | 'update' | 'search',
): Column[] {
  const columns = (entry[list] ?? []).map((name) => {
    const column = columnOf(relation, realNameOf(entry, name), list);
    const isPublicName = Object.hasOwn(entry.rename ?? {}, name);
    const isInRename = Object.hasOwn(entry.rename ?? {}, column.field);
    if (isPublicName || !isInRename) return column;
    throw new TableFault(`${column.sql} is named by "rename". Use its public name here.`, list);
  });
  // Two spellings may find one column.
  return [...new Set(columns)];
}

/** A value of the config's, as Postgres reads it for this column. */
export function textFor(relation: Relation, column: Column, value: Value, field: string): string | null {
  if (value === null) return null;
  if (column.isArray || column.type?.accepts(String(value)) !== true) {
    const place = `${relation.sql}.${column.sql}`;
    const wanted = column.type && !column.isArray ? `must be ${column.type.wanted}` : 'cannot be compared';
    throw new TableFault(`A value for ${place} ${wanted}.`, field);
  }
  return String(value);
}

function softDeleteOf(relation: Relation, name: string): Column {
  const column = columnOf(relation, name, 'soft_delete');
  const isTime = /^(timestamp.*zone|date)$/.test(column.baseType);
  if (column.baseType === 'boolean' || (isTime && column.nullable)) return column;
  throw wrongType(relation, column, 'a soft delete is marked by a boolean, or a time that can be null');
}

function shapeOf(relation: Relation, { as, where = {}, soft_delete, author = [] }: DeclaredTable): Shape {
  const fixed = Object.entries(where).map(([name, value]) => {
    const column = columnOf(relation, name, 'where');
    if (column.baseType === 'json') throw wrongType(relation, column, 'it cannot be compared');
    return { column, text: textFor(relation, column, value, 'where') };
  });
  return {
    as,
    where: fixed,
    softDelete: soft_delete === undefined ? undefined : softDeleteOf(relation, soft_delete),
    authors: author.map((name) => idColumnOf(relation, name, 'user', 'author')),
  };
}

function throughParent(own: Listed, name: string, listed: Listed[], steps: number) {
  if (steps === MAX_PARENTS)
    throw new TableFault(`Its parents must lead to an owner within ${MAX_PARENTS} steps.`, 'parent');
  const { column, parent, to } = findParent(own, name, listed);
  // A row with no parent is nobody's, so for the API the column always has a value.
  column.nullable = false;
  const table = ownedTableFrom(parent.relation, parent.entry, listed, steps + 1);
  return {
    ownerType: table.ownerType,
    owner: column,
    test: undefined,
    parent: { table, to: columnOf(table, to) },
  };
}

/** A relation as an entry of the config narrows it. Throws a `TableFault` if the two do not fit. */
export function ownedTableFrom<Found extends Relation>(
  found: Found,
  entry: DeclaredTable,
  listed: Listed[],
  steps = 0,
): Found & ListedTable {
  const relation = renamed(found, entry);
  const ownership =
    entry.parent === undefined
      ? ownershipOf(relation, entry)
      : throughParent({ entry, relation }, entry.parent, listed, steps);
  const table = { ...relation, ...shapeOf(relation, entry), ...ownership, entry };

  const filled = filledColumnsOf(table);
  const twice = filled.find(
    (column, place) => filled.indexOf(column) !== place || column === table.softDelete,
  );
  if (twice)
    throw new TableFault(`${twice.sql} can be only one of an owner, an author, a "where" and a mark.`);

  function writable(list: 'write' | 'create' | 'update'): Column[] {
    const columns = columnsIn(relation, entry, list);
    const taken = columns.find((column) => filled.includes(column) || column === table.softDelete);
    if (taken) throw new TableFault(`${taken.sql} is filled in by the API, so it cannot be written.`, list);
    return columns;
  }
  const read = columnsIn(relation, entry, 'read');
  const writtenBy = (method: 'create' | 'update') => [
    ...new Set([...writable('write'), ...writable(method)]),
  ];
  return { ...table, methods: methodsOf(scopesOf(entry), read, writtenBy('create'), writtenBy('update')) };
}
