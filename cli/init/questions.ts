import { confirm, isCancel, multiselect, password, select } from '@clack/prompts';
import type { InspectedRelation } from '../../lib/api/tables/inspect';
import { labelOf } from './schema/app-schema';
import { asOf, type Owner } from './schema/owners';

async function answer<T>(question: Promise<T>): Promise<Exclude<T, symbol>> {
  const value = await question;
  if (isCancel(value)) throw new Error('Cancelled. Nothing was written.');
  return value as Exclude<T, symbol>;
}

export async function askDatabaseUrl({ yes }: { yes?: boolean }): Promise<string> {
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

export function askTables(tables: InspectedRelation[], likely: InspectedRelation[]) {
  const options = tables.map((table) => ({ value: table, label: labelOf(table) }));
  return answer(multiselect({ message: 'Which tables may keys reach?', options, initialValues: likely }));
}

/** Two tables are alike if they offer the same choices in these words. */
export function describeOwner(owner: Owner): string {
  if (owner.kind === 'shared') return 'Nobody: a key reaches the rows that its user does';
  if (owner.kind === 'parent') return `Through a parent: ${labelOf(owner.parent)}, by ${owner.column}`;
  return `The ${owner.kind === 'user' ? 'user' : 'team'} in ${owner.column}`;
}

async function askColumn(table: InspectedRelation): Promise<Owner> {
  const columns = table.columns.map(({ name }) => ({ value: name }));
  const column = await answer(select({ message: "Which column holds a row's owner?", options: columns }));
  const options = [
    { value: 'user' as const, label: "A Supabase user's id" },
    { value: 'tenant' as const, label: "A team's id" },
  ];
  return { column, kind: await answer(select({ message: `What is in ${column}?`, options })) };
}

/** Undefined to skip the table. */
export async function askOwner(table: InspectedRelation, candidates: Owner[]): Promise<Owner | undefined> {
  const owners: Owner[] = asOf(table) === 'user' ? [...candidates, { kind: 'shared' }] : candidates;
  const options: { value: Owner | 'column' | 'skip'; label: string }[] = [
    ...owners.map((owner) => ({ value: owner, label: describeOwner(owner) })),
    { value: 'column', label: 'Another column' },
    { value: 'skip', label: 'Skip this table' },
  ];
  const chosen = await answer(
    select<Owner | 'column' | 'skip'>({ message: `Who owns a row of ${labelOf(table)}?`, options }),
  );
  if (chosen === 'column') return askColumn(table);
  return chosen === 'skip' ? undefined : chosen;
}

export const askForAll = (alike: InspectedRelation[]) =>
  answer(confirm({ message: `The same for ${alike.map(labelOf).join(', ')}?` }));
