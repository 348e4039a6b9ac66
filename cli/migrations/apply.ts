import { readFileSync } from 'node:fs';
import pg from 'pg';
import { decodeText } from '../../lib/text/decode';
import { describeFailure } from '../failure';
import type { Migration } from './files';

const LEDGER = 'eco_private.migrations';

export async function withClient<T>(databaseUrl: string, use: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new pg.Client({ connectionString: databaseUrl, connectionTimeoutMillis: 10_000 });
  // The query in flight is rejected with the same error.
  client.on('error', () => undefined);
  try {
    await client.connect().catch((cause: unknown) => {
      throw new Error(`Cannot connect to DATABASE_URL: ${describeFailure(cause)}`, { cause });
    });
    return await use(client);
  } finally {
    await client.end();
  }
}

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
