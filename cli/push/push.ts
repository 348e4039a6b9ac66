import type pg from 'pg';
import { operator } from '../../lib/manage/actors/actor';
import type { AppConfig } from '../../lib/api/config/check';
import { dbOn, withClient } from '../../lib/platform/db/client';
import { defaultInstance } from '../../lib/entries/default-instance';
import { listMigrations } from '../migrations/files';
import { appliedVersions, underLedgerLock } from '../migrations/ledger';
import { migrate } from '../migrations/migrate';
import { lockTables, lostToTraffic, waitOnlyBriefly } from '../migrations/table-locks';
import { checkPeople, peopleWarnings } from './people';
import { applyScopesAndPlans, planScopesAndPlans } from './scopes-and-plans';
import { recordPushed } from './table-state';
import { planTables } from './tables';

/** A checked config, with the name of its file for errors. */
export interface Source {
  config: AppConfig;
  file: string;
}

/** What differs. It must run in a transaction that no other push overlaps. */
async function compare(client: pg.Client, { config, file }: Source) {
  const { steps, warnings, opened } = await planTables(client, config.tables, file);
  await checkPeople(client, config, file);
  warnings.push(...(await peopleWarnings(client, config)));
  await client.query('set local search_path = public');
  const scopesAndPlans = await planScopesAndPlans(dbOn(client), config);
  return {
    steps,
    changes: [...scopesAndPlans, ...steps].flatMap(({ change }) => change ?? []),
    warnings,
    saveScopesAndPlans: async () => {
      await applyScopesAndPlans(scopesAndPlans, operator(defaultInstance, 'cli'), file);
      await recordPushed(client, opened);
    },
  };
}

/** Migrates, and then makes the database match the file, wholly or not at all. */
export async function push(databaseUrl: string, source: Source, report: (line: string) => void) {
  await migrate(databaseUrl, false, report);
  return withClient(databaseUrl, (client) => {
    // Like a migration, it gives way to traffic, and then takes all its locks before it changes anything.
    const attempt = (lockFirst: boolean) =>
      underLedgerLock(client, async () => {
        const { steps, saveScopesAndPlans, ...outcome } = await compare(client, source);
        const due = steps.filter(({ change }) => change);
        if (lockFirst)
          await lockTables(
            client,
            due.flatMap(({ oid }) => oid ?? []),
          );
        else await waitOnlyBriefly(client);
        await saveScopesAndPlans();
        await client.query(due.flatMap(({ sql }) => sql).join('\n'));
        // Postgres only warns when a role grants or revokes what it may not.
        const left =
          due.length > 0 &&
          (await planTables(client, source.config.tables, source.file)).steps.find(({ change }) => change)
            ?.change;
        if (left) {
          const what = [left.subject, ...(left.details ?? [])].join(': ');
          throw new Error(
            `Nothing was applied, because this would remain to do: ${what}. Push as the role that owns it.`,
          );
        }
        return outcome;
      });
    return attempt(false).catch((error: unknown) => {
      if (!lostToTraffic(error)) throw error;
      return attempt(true);
    });
  });
}

/** What `push` would do, and its grants and policies as a migration. Changes nothing. */
export function preview(databaseUrl: string, source: Source) {
  return withClient(databaseUrl, (client) =>
    underLedgerLock(client, async () => {
      await client.query('savepoint preview');
      const applied = await appliedVersions(client);
      const migrations = listMigrations({ example: false }).filter(({ version }) => !applied.has(version));
      const { steps, saveScopesAndPlans, ...outcome } = await compare(client, source);
      // Only the operations know what they would refuse or keep, and they need today's schema.
      if (migrations.length === 0) await saveScopesAndPlans();
      await client.query('rollback to preview');
      return { ...outcome, migrations, sql: steps.map(({ sql }) => sql.join('\n')).join('\n\n') };
    }),
  );
}
