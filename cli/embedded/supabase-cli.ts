import { copyFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { withClient } from '../../lib/platform/db/client';
import type { Migration } from '../migrations/files';
import { appliedVersions, SUPABASE_HISTORY } from '../migrations/ledger';
import { lastLines, run } from '../system/processes';

/** Runs the Supabase CLI in a scratch folder, against a local database. The password stays off the command line. */
export function supabaseCli(args: string[], databaseUrl: string, workdir: string) {
  const url = new URL(databaseUrl);
  const PGPASSWORD = url.password;
  url.password = '';
  url.search = 'sslmode=disable';
  // With no config of its own the CLI looks upward, and would read the user's config and `.env`.
  mkdirSync(path.join(workdir, 'supabase'), { recursive: true });
  writeFileSync(path.join(workdir, 'supabase', 'config.toml'), 'project_id = "nexus-keys"\n');
  const cli = createRequire(import.meta.url).resolve('supabase/dist/supabase.js');
  return run(process.execPath, [cli, ...args, `--remote=${url.href}`, '--workdir', workdir], {
    cwd: workdir,
    env: {
      NODE_ENV: 'production',
      PATH: process.env.PATH,
      HOME: workdir,
      PGPASSWORD,
      DO_NOT_TRACK: '1',
      SUPABASE_TELEMETRY_DISABLED: '1',
    },
  });
}

/** Applies what neither the Supabase CLI nor `nexus-keys migrate` has applied yet. */
export async function pushMigrations(databaseUrl: string, migrations: Migration[], workdir: string) {
  const { ledger, history } = await withClient(databaseUrl, async (client) => ({
    ledger: await appliedVersions(client),
    history: await appliedVersions(client, SUPABASE_HISTORY),
  }));
  const pending = migrations.filter(({ version }) => !ledger.has(version) && !history.has(version));
  if (pending.length === 0) return;

  const folder = path.join(workdir, 'supabase', 'migrations');
  rmSync(workdir, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  try {
    // The CLI wants a file for every version in its history, though the real one may have been deleted.
    for (const version of history) writeFileSync(path.join(folder, `${version}_applied.sql`), '');
    for (const { name, file } of pending) copyFileSync(file, path.join(folder, name));
    const { ok, output } = await supabaseCli(['db', 'push', '--include-all', '--yes'], databaseUrl, workdir);
    if (!ok) throw new Error(`A migration failed: ${lastLines(output, 8)}`);
  } finally {
    rmSync(workdir, { recursive: true, force: true });
  }
}
