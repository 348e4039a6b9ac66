import type { DeclaredTable } from '../../lib/api/config/table-entry';
import type { InspectedRelation } from '../../lib/api/tables/inspect';
import type { Listed } from '../../lib/api/tables/ownership';
import { type Column, type Relation, TableFault } from '../../lib/api/tables/relation';
import { tableFrom } from '../../lib/api/tables/table';
import type { Proposal } from './proposal';
import { type AppSchema, labelOf } from './schema/app-schema';
import { Columns } from './schema/columns';
import { asOf, type Owner, type Owners } from './schema/owners';

function nameFor(table: Relation, taken: string[]): string {
  const plain = table.name
    .replace(/([a-z])([A-Z])/g, '$1_$2')
    .toLowerCase()
    .replace(/[^a-z0-9_-]+/g, '_')
    .replace(/^[_-]+/, '')
    .slice(0, 54);
  let name = plain || 'table';
  // The scopes keys.read and audit.read are ours, and so is the route /mcp.
  for (let n = 2; [...taken, 'keys', 'audit', 'mcp'].includes(name); n++) name = `${plain || 'table'}_${n}`;
  return name;
}

const namesOf = (columns: Column[]) => columns.map(({ name }) => name);
const unlessEmpty = (columns: Column[]) => (columns.length > 0 ? namesOf(columns) : undefined);

type Writes = Pick<DeclaredTable, 'write' | 'create' | 'update' | 'author' | 'delete'>;

function writesOf(table: InspectedRelation, columns: Columns, isTenants: boolean, notes: string[]): Writes {
  const update = columns.may('update') ? unlessEmpty(columns.update) : undefined;
  // A key belongs to one tenant, so it has no business making another, or deleting its own.
  if (isTenants) return { update, delete: false };

  const created = columns.may('insert') ? columns.create : undefined;
  const create = Array.isArray(created) ? namesOf(created) : undefined;
  if (typeof created === 'string') notes.push(`Left out POST for ${labelOf(table)}: ${created}.`);
  if (create && columns.filledByTriggers.length > 0)
    notes.push(`In ${labelOf(table)}, a trigger fills in ${namesOf(columns.filledByTriggers).join(', ')}.`);

  const lists = create && create.join() === update?.join() ? { write: create } : { create, update };
  const deletes = columns.mayDelete;
  // An entry that deletes must have a list, and an empty `update` brings no route.
  const forDelete = deletes && !create && !update ? { update: [] } : {};
  return { ...lists, ...forDelete, author: create && unlessEmpty(columns.authors), delete: deletes };
}

function entryFor(
  schema: AppSchema,
  table: InspectedRelation,
  owner: Owner,
  name: string,
  notes: string[],
): DeclaredTable {
  const as = asOf(table);
  const columns = new Columns(schema, table, owner, as);
  for (const column of table.columns) {
    const objection = columns.objectionTo(column);
    if (objection) notes.push(`Left out ${labelOf(table)}.${column.name}, which ${objection}.`);
  }
  const isTenants =
    owner.kind === 'tenant' &&
    table.primaryKey.join() === owner.column &&
    !table.foreignKeys.some(({ pairs }) => pairs[0]?.from === owner.column);
  return {
    name,
    from: `${table.schema}.${table.name}`,
    as,
    ...(owner.kind === 'shared' ? { shared: true } : { [owner.kind]: owner.column }),
    soft_delete: columns.mark?.name,
    read: namesOf(columns.read),
    search: unlessEmpty(columns.search),
    ...writesOf(table, columns, isTenants, notes),
  };
}

/** Why the API would refuse the entry, if it would. */
function objectionTo({ relation, entry }: Listed, listed: Listed[]): string | undefined {
  try {
    tableFrom(relation, entry, listed);
    return undefined;
  } catch (fault) {
    if (fault instanceof TableFault) return fault.message;
    throw fault;
  }
}

const NO_WRITES = {
  write: undefined,
  create: undefined,
  update: undefined,
  author: undefined,
  delete: false,
};

/** Takes the writes from an entry that the API can only read, and drops one that it cannot, with its children. */
function keepServable(listed: Listed[], notes: string[]): Listed[] {
  for (const each of listed) {
    const objection = objectionTo(each, listed);
    if (!objection) continue;
    const readOnly = { ...each, entry: { ...each.entry, ...NO_WRITES } };
    const toReading = objectionTo(readOnly, listed);
    const label = labelOf(each.relation);
    notes.push(
      toReading ? `Left out ${label}: ${toReading}` : `Left out the writes to ${label}: ${objection}`,
    );
    return keepServable(
      listed.flatMap((other) => (other !== each ? [other] : toReading ? [] : [readOnly])),
      notes,
    );
  }
  return listed;
}

/** An entry for each table that the API can serve. `notes` gains a line for whatever is left out. */
export function propose(
  schema: AppSchema,
  owners: Owners,
  tables: InspectedRelation[],
  notes: string[],
): Proposal[] {
  const listed: Listed[] = [];
  for (const table of tables) {
    const name = nameFor(
      table,
      listed.map(({ entry }) => entry.name),
    );
    listed.push({ relation: table, entry: entryFor(schema, table, owners.get(table) as Owner, name, notes) });
  }
  return keepServable(listed, notes).map(({ relation, entry }) => {
    const { kind } = owners.rootOf(relation as InspectedRelation);
    return { entry, ownerType: kind === 'tenant' || kind === 'user' ? kind : undefined };
  });
}
