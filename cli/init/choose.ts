import { isCancel, multiselect, password, select } from '@clack/prompts';
import type { InspectedRelation } from '../../lib/api/tables/inspect';
import { labelOf, type Owner, ownersOf, type Proposal, propose, usersRead } from './propose';

export interface Choices {
  /** Nothing may be asked. */
  yes?: boolean;
  table?: string[];
  userColumn?: string;
  tenantColumn?: string;
}

async function answer<T>(question: Promise<T>): Promise<Exclude<T, symbol>> {
  const value = await question;
  if (isCancel(value)) throw new Error('Cancelled. Nothing was written.');
  return value as Exclude<T, symbol>;
}

export async function askDatabaseUrl({ yes }: Choices): Promise<string> {
  const where = "your project's connection string, under Connect in Supabase";
  if (yes) throw new Error(`DATABASE_URL is not set. Put it in .env.local: it is ${where}.`);
  const validate = (url = '') =>
    /^postgres(ql)?:\/\/[^\s#]+$/.test(url.trim())
      ? undefined
      : 'It starts with postgres:// and has no space or #';
  // Next would read a $ as another variable.
  return (await answer(password({ message: `DATABASE_URL: ${where}`, validate })))
    .trim()
    .replaceAll('$', '%24');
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

function ownersGiven(
  table: InspectedRelation,
  all: InspectedRelation[],
  { userColumn, tenantColumn }: Choices,
): Owner[] {
  const given = table.columns.flatMap(({ name: column }): Owner[] => {
    if (column === tenantColumn) return [{ kind: 'tenant', column }];
    return column === userColumn ? [{ kind: 'user', column }] : [];
  });
  return given.length > 0 ? given : ownersOf(table, all);
}

async function pickTables(tables: InspectedRelation[], choices: Choices): Promise<InspectedRelation[]> {
  if (tables.length === 0)
    throw new Error('The database has no table of yours yet. Create one, and run init again.');
  if (choices.table) return [...new Set(choices.table.map((name) => findTable(tables, name)))];
  const owned = tables.filter(
    (table) => table.schema === 'public' && ownersGiven(table, tables, choices).length > 0,
  );
  // A table that the app hides from its users is not offered to their keys.
  const likely = owned.some(usersRead) ? owned.filter(usersRead) : owned;
  if (tables.length === 1) return tables;
  if (choices.yes && likely.length > 0) return likely;
  if (choices.yes) {
    throw new Error(
      `No column of ${tables.map(labelOf).join(', ')} looks like an owner, and init does not guess. ` +
        'Name a table with --table, and its owner with --user-column or --tenant-column.',
    );
  }
  const options = tables.map((table) => ({ value: table, label: labelOf(table) }));
  return answer(multiselect({ message: 'Which tables may keys reach?', options, initialValues: likely }));
}

async function pickOwner(table: InspectedRelation, owners: Owner[], choices: Choices): Promise<Owner> {
  const [only] = owners;
  if (only && owners.length === 1) return only;
  if (choices.yes) {
    const found = only
      ? `it could be ${owners.map(({ column }) => column).join(' or ')}`
      : 'no column looks like one';
    throw new Error(
      `Cannot tell the owner of a row of ${labelOf(table)}: ${found}. Nothing was written. ` +
        'Name it with --user-column or --tenant-column, or choose other tables with --table.',
    );
  }
  const columns = only ? owners.map(({ column }) => column) : table.columns.map(({ name }) => name);
  const message = `Which column of ${labelOf(table)} holds a row's owner?`;
  const column = await answer(select({ message, options: columns.map((value) => ({ value })) }));
  const options = [
    { value: 'user' as const, label: "A Supabase user's id" },
    { value: 'tenant' as const, label: "A team's id" },
  ];
  const known = owners.find((owner) => owner.column === column);
  return known ?? { column, kind: await answer(select({ message: `What is in ${column}?`, options })) };
}

/** The config's tables. It asks only what the flags and the database leave open. */
export async function chooseTables(tables: InspectedRelation[], choices: Choices): Promise<Proposal[]> {
  const picked = await pickTables(tables, choices);
  for (const column of [choices.userColumn, choices.tenantColumn]) {
    if (column !== undefined && !picked.some(({ columns }) => columns.some(({ name }) => name === column)))
      throw new Error(`There is no column ${JSON.stringify(column)} in ${picked.map(labelOf).join(', ')}.`);
  }
  const proposals: Proposal[] = [];
  for (const table of picked) {
    const taken = proposals.map(({ name }) => name);
    const owner = await pickOwner(table, ownersGiven(table, tables, choices), choices);
    proposals.push(propose(table, owner, taken));
  }
  return proposals;
}
