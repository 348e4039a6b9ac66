import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { applyMigrations } from '../../cli/migrations/apply';
import { listMigrations } from '../../cli/migrations/files';
import { migrate } from '../../cli/migrations/migrate';
import { createKey, ok, runCli, signUp, sqlAs, startInstance, tempDir, verdictOf } from '../support';
import { nexusOn, throughDataApi, throughWithKeyOwner, verifiedKey } from '../support/as-key';
import { shell, startWholePostgres, supabaseDump } from '../support/whole-postgres';
import { expectOneLineFailure } from './helpers';

const [BACK_UP, RESTORE] = readFileSync('docs/upgrading.md', 'utf8')
  .split('## Back up')[1]
  .match(/(?<=```sh\n)[^`]+/g);
const FIRST_RELEASE = listMigrations().filter(({ version }) => version <= '20261220001200');
const folder = tempDir();
const inFolder = (name) => path.join(folder, name);

/** The rows of each of our tables. `comparable` leaves out what depends on when they were written. */
async function rowsOf(database, { comparable = false } = {}) {
  const tables = await database.sql(`select oid::regclass::text as name from pg_class
    where relkind in ('r', 'p') and not relispartition and relnamespace::regnamespace::text ~ '^(public|eco_.*)$'
      and relname <> 'notes'`);
  const row = comparable ? `to_jsonb(t) - '{created_at,applied_at}'::text[]` : 'to_jsonb(t)';
  const union = tables.map(({ name }) => `select '${name}' as name, ${row} as content from ${name} t`);
  return database.sql(`${union.join(' union all ')} order by 1, 2`);
}

let source, target, fresh, user, keys;
beforeAll(async () => {
  [source, target] = await Promise.all([startWholePostgres(), startWholePostgres()]);
  const url = source.env.DATABASE_URL;
  await applyMigrations(url, FIRST_RELEASE);
  await source.sql(
    `select eco_private.drop_log_partitions('9999-01-01'), eco_private.add_log_partition('2020-01-01')`,
  );
  await supabaseDump(url, [], inFolder('first-release.sql'));
  await applyMigrations(url, listMigrations());
  fresh = await rowsOf(source, { comparable: true });
  // On a hosted project the superuser makes roles on behalf of `postgres`.
  await source.superuser('revoke authenticated from eco_app; grant authenticated to eco_app');

  const instance = await startInstance(source.env);
  try {
    user = await signUp({ env: source.env, url: instance.url });
    await ok(user.api('POST', '/api/webhooks', { url: 'https://hook.invalid', enabled: false }));
    keys = { live: await createKey(user), revoked: await createKey(user) };
    await ok(user.api('POST', '/api/keys/revoke', { key_id: keys.revoked.id }));
    expect(await verdictOf(keys.live, instance.url)).toBe('VALID');
  } finally {
    await instance.stop();
  }

  await source.sql(`create table notes (team text, name text); alter table notes enable row level security;
    create policy everyone on notes using (true); insert into notes values ('a', 'Mine'), ('b', 'Theirs')`);
  const policy = 'policy notes --column team --read read --role eco_key_holder'.split(' ');
  await source.sql((await runCli(policy, source.env)).stdout);

  for (const [, file, flags] of BACK_UP.matchAll(/-f (\S+)(.*)/g)) {
    await supabaseDump(url, flags.split(' ').filter(Boolean), inFolder(file));
  }
  // Naming this attribute at all needs a superuser, whose rights a hosted project lends by an extension.
  writeFileSync(
    inFolder('roles.sql'),
    readFileSync(inFolder('roles.sql'), 'utf8').replaceAll(' NOBYPASSRLS', ''),
  );
});
afterAll(() => Promise.all([source?.stop(), target?.stop()]));

test('a backup restored by the guide is refused until migrate, and then has every row and can revoke', async () => {
  const env = { ...target.env, API_KEY_ENCRYPTION_KEY: source.env.API_KEY_ENCRYPTION_KEY };
  const withGrantor = await shell('psql -1 -v ON_ERROR_STOP=1 -d "$DATABASE_URL" -f roles.sql', folder, env);
  expect(withGrantor.stderr).toMatch(/must be superuser to set grantor|permission denied to grant/);
  const restored = await shell(RESTORE, folder, env);
  expect(restored.code, restored.stderr).toBe(0);

  const before = await runCli(['doctor'], env);
  expect(before.code).toBe(1);
  expect(before.stdout).toMatch(/failed +Grants +postgres is not a member of eco_app.*nexus-keys migrate/);
  expect(before.stdout).toMatch(
    /authenticated should not have [^;]*select[^;]* on table public.eco_api_keys/,
  );
  expect(before.stdout).toMatch(
    /service_role should not have [^;]*delete[^;]* on table public.eco_audit_events/,
  );
  for (const command of ['start', 'worker']) {
    expectOneLineFailure(await runCli([command], { ...env, PORT: '0' }), 'not a member of eco_app');
  }

  expect((await runCli(['migrate'], env)).stdout).toContain('Repaired: postgres is not a member of eco_app');
  expect(await runCli(['doctor'], env)).toMatchObject({ code: 0 });
  expect(await rowsOf(target)).toEqual(await rowsOf(source));
  for (const [role, text] of [
    ['authenticated', 'select key_hash from eco_api_keys'],
    ['service_role', 'delete from eco_audit_events'],
  ]) {
    await expect(sqlAs(role, { sub: user.id }, text, [], env.DATABASE_URL)).rejects.toMatchObject({
      code: '42501',
    });
  }

  const instance = await startInstance(env);
  onTestFinished(instance.stop);
  expect(await verdictOf(keys.live, instance.url)).toBe('VALID');
  expect(await verdictOf(keys.revoked, instance.url)).toBe('KEY_REVOKED');
  expect((await runCli(['keys', 'revoke', keys.live.id], env)).code).toBe(0);
  expect(await verdictOf(keys.live, instance.url)).toBe('KEY_REVOKED');
  const { stdout } = await runCli(['keys', 'list', '--json'], env);
  expect(JSON.parse(stdout)).toMatchObject({ total: 2, active: 0, inactive: 2 });

  const nexus = nexusOn({ env }, { apiKeyRole: 'eco_key_holder' });
  onTestFinished(nexus.close);
  const key = await verifiedKey(nexus, 'tenant:a', ['read']);
  for (const notes of [throughWithKeyOwner(nexus, key, 'notes'), throughDataApi(target, nexus, key, 'notes')])
    expect([await notes.select(), await notes.remove('Mine')]).toEqual([['Mine'], 'denied']);
});

describe('a copy of the schema without its rows', () => {
  async function load(file) {
    const schemas = await target.sql(`select nspname from pg_namespace where nspname ~ '^(public|eco_.*)$'`);
    await target.superuser(`drop schema ${schemas.map(({ nspname }) => nspname).join()} cascade;
      create schema public authorization postgres; drop role if exists eco_app, eco_key_holder;
      create role eco_app; create role eco_key_holder`);
    const { code, stderr } = await shell(
      `psql -1 -v ON_ERROR_STOP=1 -d "$DATABASE_URL" -f ${file}`,
      folder,
      target.env,
    );
    expect(code, stderr).toBe(0);
    const [{ modern }] = await target.sql(
      `select current_setting('server_version_num')::int >= 160000 as modern`,
    );
    if (modern)
      await target.superuser('grant eco_app, eco_key_holder to postgres with admin true, set false');
  }
  const complete = () => migrate(target.env.DATABASE_URL, false, () => undefined);

  test.each(['first-release.sql', 'schema.sql'])('%s becomes what the migrations make', async (file) => {
    await load(file);
    expect((await runCli(['doctor'], target.env)).stdout).toMatch(
      /failed +Migrations .*copy.*nexus-keys migrate/,
    );
    await Promise.all([complete(), complete()]);
    expect(await rowsOf(target, { comparable: true })).toEqual(fresh);
    expect(await runCli(['doctor'], target.env)).toMatchObject({ code: 0 });
    expect(
      await target.sql(
        `select from pg_class where relname = to_char(now() at time zone 'UTC', '"request_logs_"YYYYMMDD')`,
      ),
    ).toHaveLength(1);
  });

  test('is completed after another tool has applied later migrations to it', async () => {
    await load('first-release.sql');
    await applyMigrations(target.env.DATABASE_URL, listMigrations().slice(FIRST_RELEASE.length));
    await complete();
    expect(await rowsOf(target, { comparable: true })).toEqual(fresh);
  });

  test('is left alone, with the remedy, when it is partial or from a newer release', async () => {
    await load('first-release.sql');
    await target.sql('drop table eco_private.bcrypt_keys');
    await expect(complete()).rejects.toThrow(/lacks eco_private.bcrypt_keys. Copy the schemas/);

    await load('schema.sql');
    await target.sql(
      `insert into eco_private.migrations values ('29990101000000'); delete from eco_private.migrations`,
    );
    await expect(complete()).rejects.toThrow(/newer release, with 29990101000000/);
    expect(await rowsOf(target)).toEqual([]);
  });
});
