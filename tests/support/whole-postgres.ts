import { execFileSync } from 'node:child_process';
import { chownSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { platformSql } from '../../cli/embedded/cluster';
import { startLite } from '../../cli/embedded/lite';
import { matchHostedProject } from '../../cli/embedded/platform';
import { readState } from '../../cli/embedded/data-directory';
import { supabaseCli } from '../../cli/embedded/supabase-cli';
import { freePort } from '../../cli/system/ports';
import { launch, tempDir } from '../../scripts/processes';
import { findPostgresFolder } from './programs';
import { DEFAULT_GRANTS, sql } from './database';
import { dataFolder } from './templates';

/** Runs a script with Postgres's programs on the path: `{ code, stdout, stderr, output }`. */
export const shell = (script, cwd, env = {}) =>
  launch('bash', ['-ec', script], {
    cwd,
    env: { PATH: `${findPostgresFolder()}${path.delimiter}${process.env.PATH}`, ...env },
  }).exited;

/** What `supabase db dump FLAGS` writes. It would run the same script in Docker. */
export async function supabaseDump(databaseUrl, flags: string[], file) {
  const { ok, output } = await supabaseCli(['db', 'dump', '--dry-run', ...flags], databaseUrl, tempDir());
  if (!ok) throw new Error(output);
  const script = output.slice(output.indexOf('#!')).replace(/^(Target:|DRY RUN:|Dumping ).*$/gm, '');
  const { code, stdout, stderr } = await shell(script, path.dirname(file));
  if (code !== 0) throw new Error(stderr);
  writeFileSync(file, stdout);
}

/** A new grant-all project on the system's Postgres, whose `pg_dump` cannot read the embedded, newer one. */
export async function startWholePostgres() {
  const [folder, port, state] = [dataFolder(), await freePort(), readState(tempDir())];
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  const account = process.getuid?.() === 0 ? { uid: id('-u'), gid: id('-g') } : undefined;
  if (account) chownSync(folder, account.uid, account.gid);
  const run = (name, ...args) =>
    launch(path.join(findPostgresFolder(), name), ['-D', folder, ...args], {
      ...account,
      cwd: folder,
      env: { LC_ALL: 'C' },
    });

  const made = await run(
    'initdb',
    '--username=supabase_admin',
    '--auth=trust',
    '--encoding=UTF8',
    '--no-sync',
  ).exited;
  if (made.code !== 0) throw new Error(made.output);
  const server = run('postgres', '-F', '-h', '127.0.0.1', '-p', String(port), '-k', '');
  await server.waitForOutput(/ready to accept connections/);
  const urlOf = (role) => `postgresql://${role}@127.0.0.1:${port}/postgres`;
  const superuser = (text) => sql(text, [], urlOf('supabase_admin'));
  // A hosted project lets `postgres` set this by an extension.
  await superuser(
    `${platformSql(state.passwords)} grant set on parameter session_replication_role to postgres`,
  );
  const lite = await startLite({
    databaseUrl: urlOf('supabase_auth_admin'),
    port: await freePort(),
    state,
    siteUrl: 'http://127.0.0.1:3000',
    confirmEmail: false,
  });
  await matchHostedProject(urlOf('supabase_admin'));
  await sql(DEFAULT_GRANTS['grant-all'], [], urlOf('postgres'));

  return {
    env: {
      DATABASE_URL: urlOf('postgres'),
      SUPABASE_URL: lite.url,
      SUPABASE_PUBLISHABLE_KEY: state.publishableKey,
      SUPABASE_JWT_SECRET: state.jwtSecret,
      API_KEY_ENCRYPTION_KEY: state.encryptionKey,
    },
    sql: (text, values = []) => sql(text, values, urlOf('postgres')),
    superuser,
    async stop() {
      await lite.stop();
      server.kill('SIGINT');
      await server.exited;
    },
  };
}
