import { Command } from 'commander';
import { rawSetting, readSettings } from '../../lib/platform/instance/config';
import { loadEnvFilesAsNext } from '../environment';
import { type App, fileInPlaceOf, readApp } from '../init/app';
import { askDatabaseUrl, type Choices, chooseTables } from '../init/choose';
import { readDatabase } from '../init/database';
import { keyRoleAdvice } from '../init/key-role';
import { nextSteps } from '../init/next-steps';
import type { Proposal } from '../init/propose';
import { keepServable } from '../init/servable';
import { addSettings, planSettings } from '../init/settings';
import { filesFor } from '../init/templates';
import { writeMissing } from '../init/write';
import { table } from '../output';
import { loadConfig } from '../push/config-file';

/** The tables of a config that is already there, which a second run follows. */
async function declaredTables(app: App, choices: Choices): Promise<Proposal[] | undefined> {
  const file = fileInPlaceOf(app, 'nexus.config');
  if (!file) return undefined;
  const { tables } = await loadConfig(file);
  const unlisted = choices.table?.find(
    (given) => !tables.some(({ name, from }) => [name, from, from.replace(/^public\./, '')].includes(given)),
  );
  if (unlisted) throw new Error(`init overwrites nothing, so add ${unlisted} to the tables in ${file}.`);
  return tables.map(({ name, from, user, tenant, read, write = [] }) => ({
    name,
    from,
    owner: { kind: user ? 'user' : 'tenant', column: user ?? tenant ?? '' },
    read,
    write,
  }));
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
  const declared = await declaredTables(app, choices);
  const { tables, leftOut } = declared
    ? { tables: declared, leftOut: [] }
    : keepServable(await chooseTables(database.tables, choices), database.tables);
  const { add, todo } = planSettings(app.root, shell, database.hasKeys);

  // Whatever can refuse has had its turn.
  const done = writeMissing(app, filesFor(app, tables));
  const settings = { ...asked, ...add };
  addSettings(app.root, settings);
  const added = Object.keys(settings).join(', ');
  if (added) done.push(['added', '.env.local', added]);
  console.log(table(done));
  if (leftOut.length > 0) console.log(`\n${leftOut.join('\n')}`);
  const steps = [
    ...todo,
    ...keyRoleAdvice(app, 'API_KEY_ROLE' in add),
    ...nextSteps(readApp(app.root), tables, database),
  ];
  console.log(`\nLeft to do:\n${steps.map((step, index) => `${index + 1}. ${step}`).join('\n')}`);
}

export const initCommand = new Command('init')
  .description('add API keys to the Next.js app in this folder; overwrites nothing, and changes no table')
  .option('-y, --yes', 'ask nothing, and stop where an owner would be a guess')
  .option('--table <name...>', 'a table that keys may reach (default: those that have an owner)')
  .option('--user-column <column>', "the column that holds a user's id, where init cannot tell")
  .option('--tenant-column <column>', "the column that holds a team's id, where init cannot tell")
  .action(init);
