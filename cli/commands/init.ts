import { Command } from 'commander';
import { ownerTypeOf } from '../../lib/api/config/table-entry';
import { rawSetting, readSettings } from '../../lib/platform/instance/config';
import { loadEnvFilesAsNext } from '../environment';
import { type App, fileInPlaceOf, readApp } from '../init/app';
import { type Choices, chooseConfig } from '../init/choose';
import { readDatabase } from '../init/database';
import { keyRoleAdvice } from '../init/key-role';
import { nextSteps } from '../init/next-steps';
import type { Proposed } from '../init/proposal';
import { askDatabaseUrl } from '../init/questions';
import type { AppSchema } from '../init/schema/app-schema';
import { addSettings, planSettings } from '../init/settings';
import { filesFor } from '../init/templates';
import { findTokenHook } from '../init/token-hook';
import { writeMissing } from '../init/write';
import { table } from '../output';
import { loadConfig } from '../push/config-file';

type Found = Proposed & { notes: string[] };

/** A config that is already there, which a second run follows. */
async function readDeclared(app: App, choices: Choices): Promise<Found | undefined> {
  const file = fileInPlaceOf(app, 'nexus.config');
  if (!file) return undefined;
  const { tables, members } = await loadConfig(file);
  const unlisted = choices.table?.find(
    (given) => !tables.some(({ name, from }) => [name, from, from.replace(/^public\./, '')].includes(given)),
  );
  if (unlisted) throw new Error(`init overwrites nothing, so add ${unlisted} to the tables in ${file}.`);
  // A child has the owner of a table that is listed too, and so calls for no page of its own.
  const roots = tables.filter(({ parent }) => parent === undefined);
  return {
    as: 'key',
    members,
    tables: roots.map((entry) => ({ entry, ownerType: ownerTypeOf(entry) })),
    notes: [],
  };
}

async function findConfigFor(app: App, schema: AppSchema, choices: Choices): Promise<Found> {
  const found = await chooseConfig(schema, choices);
  const tokenHook = found.as === 'user' ? findTokenHook(app.root, schema.functions) : undefined;
  if (tokenHook)
    found.notes.push(
      `Took ${tokenHook} for your token hook. If Supabase Auth does not call it, remove token_hook.`,
    );
  return { ...found, tokenHook };
}

async function init(options: Choices) {
  const choices = { ...options, yes: options.yes ?? !process.stdin.isTTY };
  const app = readApp(process.cwd());
  const shell = { ...process.env };
  loadEnvFilesAsNext();
  const asked: Record<string, string> = rawSetting('DATABASE_URL')
    ? {}
    : { DATABASE_URL: await askDatabaseUrl(choices) };
  Object.assign(process.env, asked);
  const database = await readDatabase(readSettings(['DATABASE_URL']).DATABASE_URL);
  const proposed = (await readDeclared(app, choices)) ?? (await findConfigFor(app, database.schema, choices));
  const { add, todo } = planSettings(app.root, shell, database.hasKeys);

  // Whatever can refuse has had its turn.
  const done = writeMissing(app, filesFor(app, proposed));
  const settings = { ...asked, ...add };
  addSettings(app.root, settings);
  const added = Object.keys(settings).join(', ');
  if (added) done.push(['added', '.env.local', added]);
  console.log(table(done));
  if (proposed.notes.length > 0) console.log(`\n${proposed.notes.join('\n')}`);
  const steps = [
    ...todo,
    ...keyRoleAdvice(app, 'API_KEY_ROLE' in add),
    ...nextSteps(readApp(app.root), proposed, database),
  ];
  console.log(`\nLeft to do:\n${steps.map((step, index) => `${index + 1}. ${step}`).join('\n')}`);
}

export const initCommand = new Command('init')
  .description('add API keys to the Next.js app in this folder; overwrites nothing, and changes no table')
  .option('-y, --yes', 'ask nothing, and leave out a table whose owner would be a guess')
  .option('--table <name...>', 'a table that keys may reach (default: those that have an owner)')
  .option('--user-column <column>', "the column that holds a user's id, where init cannot tell")
  .option('--tenant-column <column>', "the column that holds a team's id, where init cannot tell")
  .action(init);
