import type pg from 'pg';
import { withClient } from '../../lib/platform/db/client';
import { describeFailure } from '../failure';
import { type Migration, readMigration } from './files';
import { appliedVersions, LEDGER, underLedgerLock } from './ledger';
import { lockOurTables, lostToTraffic, waitOnlyBriefly } from './table-locks';

function applyBesideTraffic(client: pg.Client, migration: Migration): Promise<boolean> {
  const { version } = migration;
  const applyAfter = (prepare: (client: pg.Client) => Promise<unknown>) =>
    underLedgerLock(client, async () => {
      if ((await appliedVersions(client)).has(version)) return false;
      await prepare(client);
      await client.query(readMigration(migration));
      // A migration of the user's own may lack the closing insert.
      await client.query(`insert into ${LEDGER} (version) values ($1) on conflict do nothing`, [version]);
      return true;
    });
  return applyAfter(waitOnlyBriefly).catch((error: unknown) => {
    if (!lostToTraffic(error)) throw error;
    return applyAfter(lockOurTables);
  });
}

/** Applies the files missing from our own ledger, leaving the project's Supabase history as it is. */
export function applyMigrations(
  databaseUrl: string,
  migrations: Migration[],
  onApplied?: (name: string) => void,
) {
  return withClient(databaseUrl, async (client) => {
    for (const migration of migrations) {
      const applied = await applyBesideTraffic(client, migration).catch((cause: unknown) => {
        throw new Error(`${migration.name} failed and was rolled back: ${describeFailure(cause)}`, { cause });
      });
      if (applied) onApplied?.(migration.name);
    }
  });
}
