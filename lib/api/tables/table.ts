import type { ByMethod, DeclaredTable } from '../config/table-entry';
import { filledColumnsOf, type OwnedTable, ownedTableFrom, type Right } from './owned-table';
import { type Column, columnOf, type ForeignKey, mustExist, type Relation, TableFault } from './relation';
import { isJson, type ValueType } from './types';

/** A column of a type that the API can serve. */
export interface ServedColumn extends Column {
  type: ValueType;
}

/** A table of the config, by the name that its relation has in SQL. */
export interface Listed {
  sql: string;
  entry: DeclaredTable;
}

/** A foreign key to a listed table, less the columns that are filled in from the key. */
export interface Reference {
  target: Listed;
  /** `to` is the target's column, quoted for SQL. */
  pairs: { column: ServedColumn; to: string }[];
}

/** A table that the API can serve. Its endpoints' schemas, checks and queries all come from this. */
export interface Table extends OwnedTable, Listed {
  methods: ByMethod<Right<ServedColumn>>;
  /** The column that names a row. */
  key: ServedColumn;
  /** Whether an index keeps an owner from having two rows with one key. */
  keyIsUnique: boolean;
  references: Reference[];
}

export const isComparable = ({ type, isArray }: ServedColumn) => !isArray && !isJson(type);

/** The columns that some method sets. */
export const writableColumnsOf = <Of extends Column>({ methods }: { methods: ByMethod<Right<Of>> }) => [
  ...new Set([...(methods.create?.columns ?? []), ...(methods.update?.columns ?? [])]),
];

/** Throws a `TableFault` for a column whose type the API cannot serve. */
export function served(relation: Relation, column: Column): ServedColumn {
  if (column.type) return column as ServedColumn;
  throw new TableFault(
    `${relation.sql}.${column.sql} is ${column.declaredType}, which the API cannot serve. Leave it out, or cast it in a view.`,
  );
}

function servedMethodsOf(table: OwnedTable): Table['methods'] {
  const written = writableColumnsOf(table);
  for (const column of [...table.methods.read.columns, ...written]) served(table, column);
  const generated = written.find(({ isGenerated }) => isGenerated);
  if (generated)
    throw new TableFault(`${table.sql}.${generated.sql} is generated, so it cannot be in "write".`);
  return table.methods as Table['methods'];
}

function keyNameOf({ sql, primaryKey, owner }: OwnedTable): string {
  const candidates = primaryKey.length > 1 ? primaryKey.filter((name) => name !== owner.name) : primaryKey;
  const [name, ...others] = candidates;
  if (name && others.length === 0) return name;
  throw new TableFault(
    `${sql} has no primary key of one column, or of one beside its owner's. Add one, or name a unique column in "id".`,
  );
}

function keyOf(table: OwnedTable, entry: DeclaredTable): ServedColumn {
  const column = columnOf(table, entry.id ?? keyNameOf(table));
  if (!table.methods.read.columns.includes(column))
    throw new TableFault(`"read" must have ${column.sql}, which names the rows of ${table.sql}.`);
  const key = served(table, column);
  if (!isComparable(key))
    throw new TableFault(`${table.sql}.${key.sql} is ${key.declaredType}, which cannot name a row.`);
  return key;
}

function isUniqueForOwner(table: OwnedTable, key: Column): boolean {
  const known = [key, ...filledColumnsOf(table)].map(({ name }) => name);
  return table.uniqueKeys.some((columns) => columns.every((name) => known.includes(name)));
}

/** A key checks a reference by reading the row that it names, so it must be able to. */
function referenceFrom(table: OwnedTable, { pairs }: ForeignKey, target: Listed): Reference {
  const filled = filledColumnsOf(table).map(({ name }) => name);
  const readable = target.entry.read.flatMap((name) => [name, name.toLowerCase()]);

  function checkedPair({ from, to }: ForeignKey['pairs'][number]) {
    const column = writableColumnsOf(table).find(({ name }) => name === from);
    const isReadable = readable.includes(to.name) || readable.includes(to.sql);
    if (column && isReadable) return { column: served(table, column), to: to.sql };
    throw new TableFault(
      `A key could not check its reference from ${table.sql} to ${target.sql}. Put ${from} in "write", and ${to.name} in that table's "read".`,
    );
  }
  return { target, pairs: pairs.filter(({ from }) => !filled.includes(from)).map(checkedPair) };
}

function referencesOf(table: OwnedTable, listed: Listed[]): Reference[] {
  const writable = writableColumnsOf(table).map(({ name }) => name);
  const written = table.foreignKeys.filter(({ pairs }) => pairs.some(({ from }) => writable.includes(from)));
  return written.flatMap((foreignKey) => {
    const targets = listed.filter(({ sql }) => sql === foreignKey.target);
    return targets.map((target) => referenceFrom(table, foreignKey, target));
  });
}

/** Those of a config's entries that exist. Each relation is in the place of its entry. */
export const listedIn = (entries: DeclaredTable[], relations: (Relation | undefined)[]): Listed[] =>
  entries.flatMap((entry, place) => {
    const relation = relations[place];
    return relation ? [{ sql: relation.sql, entry }] : [];
  });

/** Throws a `TableFault` if the API cannot serve the relation as its entry says. */
export function tableFrom(relation: Relation | undefined, entry: DeclaredTable, listed: Listed[]): Table {
  const table = ownedTableFrom(mustExist(relation, entry.from), entry);
  if (table.methods.create && table.kind !== 'table')
    throw new TableFault(`${table.sql} is a view, which can only be read. Remove "write".`);
  const methods = servedMethodsOf(table);
  const key = keyOf(table, entry);
  // The API itself writes these into each new row.
  if (methods.create) for (const column of filledColumnsOf(table)) served(table, column);
  const references = referencesOf(table, listed);
  return { ...table, entry, methods, key, keyIsUnique: isUniqueForOwner(table, key), references };
}
