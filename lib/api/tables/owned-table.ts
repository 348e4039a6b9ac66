import {
  type ByMethod,
  type DeclaredTable,
  type OwnerNames,
  ownerTypeOf,
  scopesOf,
} from '../config/table-entry';
import { type Column, columnOf, type Relation, TableFault } from './relation';

/** Whose a table's rows are. */
export interface Ownership {
  ownerType: 'tenant' | 'user';
  owner: Column;
  /** True on the rows of test keys. */
  test: Column | undefined;
}

/** What a method needs of a key, and the columns that it shows or sets. A delete has none. */
export interface Right<Of extends Column = Column> {
  scope: string;
  columns: Of[];
}

/** Which rows of a table keys reach, and what they may do with them. Policies and grants are written from this. */
export interface OwnedTable extends Relation, Ownership {
  methods: ByMethod<Right>;
}

const USER_TYPES = /^(uuid|text|character varying)$/;
const NO_ID_TYPES = /\[\]$|^jsonb?$|^boolean$/;

/** Finds the named columns, and checks that each can hold what it is said to. */
export function ownershipOf(relation: Relation, names: OwnerNames): Ownership {
  const ownerType = ownerTypeOf(names);
  const owner = columnOf(relation, names[ownerType] ?? '', ownerType);
  const test = names.test === undefined ? undefined : columnOf(relation, names.test, 'test');

  const wrongType = (column: Column, need: string) =>
    new TableFault(`${relation.sql}.${column.sql} is ${column.baseType}, and ${need}.`);
  if (ownerType === 'user' && !USER_TYPES.test(owner.baseType))
    throw wrongType(owner, "a user's id is a UUID");
  if (NO_ID_TYPES.test(owner.baseType)) throw wrongType(owner, "a tenant's id is one text, number or UUID");
  if (test && test.baseType !== 'boolean') throw wrongType(test, 'test rows are marked by a boolean');
  return { ownerType, owner, test };
}

/** The columns that a new row gets from its key. */
export const filledColumnsOf = ({ owner, test }: Ownership) => (test ? [owner, test] : [owner]);

/** The methods that have a scope, each with its columns. */
export function methodsOf<Of extends Column>(scopes: ByMethod<string>, read: Of[], write: Of[]) {
  const methods: ByMethod<Right<Of>> = { read: { scope: scopes.read, columns: read } };
  if (scopes.create) methods.create = { scope: scopes.create, columns: write };
  if (scopes.update) methods.update = { scope: scopes.update, columns: write };
  if (scopes.delete) methods.delete = { scope: scopes.delete, columns: [] };
  return methods;
}

/** A relation as an entry of the config narrows it. Throws a `TableFault` if the two do not fit. */
export function ownedTableFrom<Found extends Relation>(
  relation: Found,
  entry: DeclaredTable,
): Found & OwnedTable {
  function columnsIn(field: 'read' | 'write'): Column[] {
    const columns = (entry[field] ?? []).map((name) => columnOf(relation, name, field));
    // Two spellings may find one column.
    return [...new Set(columns)];
  }
  const ownership = ownershipOf(relation, entry);
  const read = columnsIn('read');
  const write = columnsIn('write');
  const filled = write.find((column) => filledColumnsOf(ownership).includes(column));
  if (filled)
    throw new TableFault(`${filled.sql} is filled in from the key, so it cannot be written.`, 'write');
  return { ...relation, ...ownership, methods: methodsOf(scopesOf(entry), read, write) };
}
