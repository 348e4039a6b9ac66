import type { InspectedRelation } from '../../lib/api/tables/inspect';
import type { Proposed } from './proposal';
import { propose } from './propose';
import { askForAll, askOwner, askTables, describeOwner } from './questions';
import { type AppSchema, labelOf } from './schema/app-schema';
import { findMembers, type FoundMembers, membersConfigOf, usersCanJoin } from './schema/members';
import { privateKindOf } from './schema/names';
import { asOf, type Owner, Owners } from './schema/owners';

export interface Choices {
  /** Nothing may be asked. */
  yes?: boolean;
  table?: string[];
  userColumn?: string;
  tenantColumn?: string;
}

function findTable(tables: InspectedRelation[], given: string): InspectedRelation {
  const named = (name: string) =>
    tables.find((table) => [labelOf(table), `${table.schema}.${table.name}`, table.sql].includes(name));
  const found = named(given) ?? named(given.toLowerCase());
  if (found) return found;
  throw new Error(
    `There is no table ${JSON.stringify(given)}. There are: ${tables.map(labelOf).join(', ')}.`,
  );
}

/** Why a table is not offered unless it is asked for, if it is not. */
function objectionTo(schema: AppSchema, table: InspectedRelation, members: FoundMembers | undefined) {
  const kind = table === members?.table ? 'members' : privateKindOf(table);
  if (kind) return `it looks like a table of ${kind}`;
  const isOfUsers = schema.userColumnsOf(table).some(({ name }) => table.primaryKey.join() === name);
  if (members && isOfUsers) return "it is about your users, and not about their teams' work";
  // In an app that only its server reads, no table is hidden more than another.
  const hasUsersTables = schema.tables.some((each) => asOf(each) === 'user');
  return hasUsersTables && asOf(table) === 'key' ? 'your users cannot read it' : undefined;
}

async function pickTables(
  schema: AppSchema,
  members: FoundMembers | undefined,
  choices: Choices,
  notes: string[],
) {
  const { tables } = schema;
  if (tables.length === 0)
    throw new Error('The database has no table of yours yet. Create one, and run init again.');
  if (choices.table) return [...new Set(choices.table.map((name) => findTable(tables, name)))];
  const likely = tables.filter((table) => !objectionTo(schema, table, members));
  const picked = choices.yes || tables.length === 1 ? likely : await askTables(tables, likely);
  for (const table of tables.filter((each) => !picked.includes(each))) {
    const objection = objectionTo(schema, table, members);
    if (objection) notes.push(`Left out ${labelOf(table)}: ${objection}.`);
  }
  return picked;
}

function followFlags(
  owners: Owners,
  tables: InspectedRelation[],
  { userColumn, tenantColumn }: Choices,
): void {
  for (const [kind, column] of [
    ['user', userColumn],
    ['tenant', tenantColumn],
  ] as const) {
    if (column === undefined) continue;
    const having = tables.filter(({ columns }) => columns.some(({ name }) => name === column));
    if (having.length === 0)
      throw new Error(`There is no column ${JSON.stringify(column)} in ${tables.map(labelOf).join(', ')}.`);
    for (const table of having) owners.set(table, { kind, column });
  }
}

async function askForTheRest(owners: Owners, tables: InspectedRelation[]): Promise<void> {
  const skipped = new Set<InspectedRelation>();
  const isOpen = (table: InspectedRelation) => !owners.get(table) && !skipped.has(table);
  const choicesOf = (table: InspectedRelation) =>
    [asOf(table), ...owners.candidatesFor(table).map(describeOwner)].join();
  const fits = (table: InspectedRelation, owner: Owner | undefined) =>
    !owner || owner.kind === 'shared' || table.columns.some(({ name }) => name === owner.column);

  for (const table of tables) {
    if (!isOpen(table)) continue;
    const owner = await askOwner(table, owners.candidatesFor(table));
    const alike = tables.filter(
      (other) =>
        other !== table && isOpen(other) && choicesOf(other) === choicesOf(table) && fits(other, owner),
    );
    for (const each of alike.length > 0 && (await askForAll(alike)) ? [table, ...alike] : [table]) {
      if (owner) owners.set(each, owner);
      else skipped.add(each);
    }
    // The answer may have given other tables a parent.
    owners.settle(tables.filter(isOpen));
  }
}

function noOwnerNote(owners: Owners, table: InspectedRelation): string {
  const columns = owners
    .candidatesFor(table)
    .flatMap((owner) => (owner.kind === 'shared' ? [] : owner.column));
  const found = columns.length > 0 ? `it could be ${columns.join(' or ')}` : 'no column looks like one';
  return `Left out ${labelOf(table)}, whose owner would be a guess: ${found}. Name it with --user-column or --tenant-column.`;
}

/** The config, and a line about all that it leaves out. It asks only what the flags and the database leave open. */
export async function chooseConfig(
  schema: AppSchema,
  choices: Choices,
): Promise<Proposed & { notes: string[] }> {
  const notes: string[] = [];
  const members = findMembers(schema);
  const picked = await pickTables(schema, members, choices, notes);

  const owners = new Owners(schema, members);
  followFlags(owners, picked, choices);
  owners.settle(picked);
  if (!choices.yes) await askForTheRest(owners, picked);
  else notes.push(...picked.filter((table) => !owners.get(table)).map((table) => noOwnerNote(owners, table)));

  const tables = propose(
    schema,
    owners,
    picked.filter((table) => owners.get(table)),
    notes,
  );
  if (tables.length === 0)
    throw new Error([...notes, 'No table is left, so nothing was written.'].join('\n'));
  const usedMembers = tables.some(({ ownerType }) => ownerType === 'tenant') ? members : undefined;
  if (usedMembers && usersCanJoin(usedMembers)) {
    const place = `${labelOf(usedMembers.table)}.${usedMembers.tenant.name}`;
    notes.push(
      `Your users may be able to set their own ${place}, and so join any team. "nexus-keys try" finds out.`,
    );
  }
  const as = tables.some(({ entry }) => entry.as === 'user') ? 'user' : 'key';
  return { as, members: usedMembers && membersConfigOf(usedMembers), tables, notes };
}
