import { type DeclaredTable, type OwnerNames, type OwnerType, ownerTypeOf } from '../config/table-entry';
import { type Column, columnOf, foreignKeysOn, type Relation, TableFault } from './relation';

/** An entry of the config, with the relation that it names. */
export interface Listed {
  entry: DeclaredTable;
  relation: Relation;
}

/** Those of a config's entries that exist. Each relation is in the place of its entry. */
export const listedIn = (entries: DeclaredTable[], relations: (Relation | undefined)[]): Listed[] =>
  entries.flatMap((entry, place) => {
    const relation = relations[place];
    return relation ? [{ entry, relation }] : [];
  });

/** Whose a table's rows are. */
export interface Ownership {
  /** With a parent, it is the parent's. Undefined if the rows are shared. */
  ownerType: OwnerType | undefined;
  /** It holds the owner's id, or is the foreign key to the parent. A shared table has none. */
  owner: Column | undefined;
  /** True on the rows of test keys. */
  test: Column | undefined;
}

const USER_TYPES = /^(uuid|text|character varying)$/;
const NO_ID_TYPES = /\[\]$|^jsonb?$|^boolean$/;

export const wrongType = (relation: Relation, column: Column, need: string) =>
  new TableFault(`${relation.sql}.${column.sql} is ${column.baseType}, and ${need}.`);

/** Finds a column, and checks that it can hold the id of such an owner. */
export function idColumnOf(relation: Relation, name: string, type: OwnerType, field: string = type): Column {
  const column = columnOf(relation, name, field);
  if (type === 'user' && !USER_TYPES.test(column.baseType))
    throw wrongType(relation, column, "a user's id is a UUID");
  if (NO_ID_TYPES.test(column.baseType))
    throw wrongType(relation, column, "a tenant's id is one text, number or UUID");
  return column;
}

/** For a table with no parent. It finds the named columns, and checks that each can hold what it is said to. */
export function ownershipOf(relation: Relation, names: OwnerNames): Ownership {
  const ownerType = ownerTypeOf(names);
  const owner = ownerType && idColumnOf(relation, names[ownerType] ?? '', ownerType);
  const test = names.test === undefined ? undefined : columnOf(relation, names.test, 'test');
  if (test && test.baseType !== 'boolean')
    throw wrongType(relation, test, 'test rows are marked by a boolean');
  return { ownerType, owner, test };
}

/** The listed table that the entry's `parent` points at, and the column of it that is pointed at. */
export function findParent({ entry, relation }: Listed, name: string, listed: Listed[]) {
  const fault = (why: string) => new TableFault(why, 'parent');
  const column = columnOf(relation, name, 'parent');
  const place = `${relation.sql}.${column.sql}`;
  const foreignKeys = foreignKeysOn(relation, column);
  if (foreignKeys.length === 0)
    throw fault(`${place} is not a foreign key by itself, so it names no parent.`);
  for (const { target, pairs } of foreignKeys) {
    const parent = listed.find((each) => each.relation.sql === target);
    if (!parent) continue;
    if (parent.entry.as !== entry.as)
      throw fault(
        `Its parent, tables.${parent.entry.name}, has as: '${parent.entry.as}'. The two must have the same.`,
      );
    return { column, parent, to: pairs[0]?.to.name as string };
  }
  throw fault(`${place} points at ${foreignKeys[0]?.target}, which must be listed in tables too.`);
}
