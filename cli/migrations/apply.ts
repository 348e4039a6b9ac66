import { readFileSync } from 'node:fs';
import type pg from 'pg';
import { withClient } from '../../lib/db/client';
import { decodeText } from '../../lib/text/decode';
import { describeFailure } from '../failure';
import type { Migration } from './files';

const LEDGER = 'eco_private.migrations';

export async function appliedVersions(client: pg.Client, table = LEDGER): Promise<Set<string>> {
  const found = await client.query(`select from pg_tables where schemaname || '.' || tablename = $1`, [
    table,
  ]);
  if (found.rowCount === 0) return new Set();
  const { rows } = await client.query<{ version: string }>(`select version::text from ${table}`);
  return new Set(rows.map((row) => row.version));
}

async function applyOnce(client: pg.Client, { version, file }: Migration): Promise<boolean> {
  await client.query('begin isolation level read committed');
  // Held by the transaction, not the session, so that it works through a transaction-mode pooler.
  await client.query('select pg_advisory_xact_lock(hashtext($1))', [LEDGER]);
  const pending = !(await appliedVersions(client)).has(version);
  if (pending) {
    await client.query(decodeText(readFileSync(file)));
    // A migration of the user's own may lack the closing insert.
    await client.query(`insert into ${LEDGER} (version) values ($1) on conflict do nothing`, [version]);
  }
  await client.query('commit');
  return pending;
}

/** Applies the files missing from our own ledger, leaving the project's Supabase history as it is. */
export function applyMigrations(
  databaseUrl: string,
  migrations: Migration[],
  onApplied?: (name: string) => void,
) {
  return withClient(databaseUrl, async (client) => {
    for (const migration of migrations) {
      const applied = await applyOnce(client, migration).catch((cause: unknown) => {
        throw new Error(`${migration.name} failed and was rolled back: ${describeFailure(cause)}`, { cause });
      });
      if (applied) onApplied?.(migration.name);
    }
  });
}
