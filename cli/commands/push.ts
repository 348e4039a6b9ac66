import { Command, Option } from 'commander';
import { readSettings } from '../../lib/platform/instance/config';
import { keyRoleWarning, loadEnvironment } from '../environment';
import { type Change, describeChange } from '../push/change';
import { loadConfig, requireConfig } from '../push/config-file';

interface Options {
  config?: string;
  dryRun?: boolean;
  check?: boolean;
  sql?: boolean;
}

const SQL_HEADING =
  '-- Grants and policies from "nexus-keys push --sql". Apply them after the migrations of Nexus Keys.';

/** Returns whether any of them is a real change. */
function printChanges(changes: Change[], done: boolean): boolean {
  for (const line of changes.flatMap((change) => describeChange(change, done))) console.log(line);
  return changes.some(({ kept }) => !kept);
}

// Apart from the result, so that they are seen when it goes to a file.
const warn = (warnings: string[]) => warnings.forEach((warning) => console.error(`warning: ${warning}`));

async function run({ config, dryRun, check, sql }: Options): Promise<void> {
  const file = requireConfig(config);
  loadEnvironment(file);
  const source = { file, config: await loadConfig(file) };
  const { DATABASE_URL } = readSettings(['DATABASE_URL', 'API_KEY_ROLE']);
  const roleWarning = keyRoleWarning(source.config.tables.some(({ as }) => as === 'key'));
  if (roleWarning) warn([roleWarning]);
  const { preview, push } = await import('../push/push');

  if (!dryRun && !check && !sql) {
    const { changes, warnings } = await push(DATABASE_URL, source, console.log);
    console.log(
      `${printChanges(changes, true) ? 'The' : 'Nothing to change. The'} database matches ${file}.`,
    );
    return warn(warnings);
  }
  const found = await preview(DATABASE_URL, source);
  warn(found.warnings);
  if (sql) return console.log(`${SQL_HEADING}\n\n${found.sql}`);
  for (const { name } of found.migrations) console.log(`Would apply ${name}`);
  const differs = printChanges(found.changes, false) || found.migrations.length > 0;
  if (!differs) console.log(`Nothing to change. The database matches ${file}.`);
  else if (check) throw new Error(`The database does not match ${file}. Run "nexus-keys push".`);
}

export const pushCommand = new Command('push')
  .description("migrate, then make the scopes, plans, grants and policies match the app's config")
  .option('--config <file>', 'the config (default: nexus.config.ts, .mts, .js or .mjs)')
  .option('--dry-run', 'print the changes, and make none')
  .option('--check', 'the same, and exit with 1 if there are any')
  .addOption(
    new Option('--sql', 'print the grants and policies as a migration, and change nothing').conflicts([
      'dryRun',
      'check',
    ]),
  )
  .action(run);
