import { defaultInstance } from '../../lib/entries/default-instance';
import { findAccountId } from '../../lib/manage/owners/directory';
import { withClient } from '../../lib/platform/db/client';
import { loadEnvironment } from '../environment';
import { type Flags, JSON_OPTION, print, table } from '../output';
import { loadConfig, requireConfig } from '../push/config-file';
import { databaseCommand } from '../session';
import type { Report, Tried } from '../try/try';

type Options = Flags<'tenant' | 'config'> & { user: string };

const withoutStop = (text = '') => text.replace(/\.$/, '');

function describeRoutes({ routes }: Tried): string {
  const worked = routes.filter(({ outcome }) => outcome === 'ok').length;
  const others = routes
    .filter(({ outcome }) => outcome !== 'ok')
    .map(({ route, outcome, status, cause, remedy }) => {
      const result = status ? `${outcome} (${status})` : outcome;
      return ` ${route}: ${result}. ${withoutStop(cause)}. ${remedy}`;
    });
  return `${worked} of ${routes.length} passed.${others.join('')}`;
}

function describe({ tenant, tables, members }: Report, user: string): string {
  const rows = [...tables, ...(members ? [members] : [])].map((each) => [
    each.outcome,
    each.name,
    describeRoutes(each),
  ]);
  return `As ${user}${tenant === null ? '' : `, in the tenant ${tenant}`}. Nothing was kept.\n${table(rows)}`;
}

async function run({ user, tenant, config: given, ...options }: Options): Promise<void> {
  const file = requireConfig(given);
  loadEnvironment(file);
  const config = await loadConfig(file);
  const userId = await findAccountId(defaultInstance, user);
  const { tryApi } = await import('../try/try');
  const report = await withClient(defaultInstance.config.DATABASE_URL, (client) =>
    tryApi(client, config, userId, tenant),
  );
  print(options, report, describe(report, user));
  const failed = [...report.tables, report.members].filter((each) => each?.outcome === 'failed');
  if (failed.length > 0)
    throw new Error(`No client could mend what failed in: ${failed.map((each) => each?.name).join(', ')}.`);
}

export const tryCommand = databaseCommand('try')
  .description('call every route of every table as a user, and roll it all back')
  .requiredOption('--user <email>', 'the user, by email or id')
  .option('--tenant <id>', "the tenant (default: one of the user's)")
  .option('--config <file>', 'the config (default: nexus.config.ts, .mts, .js or .mjs)')
  .option(JSON_OPTION[0], 'print the findings as JSON')
  .action(run);
