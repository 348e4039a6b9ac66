import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startStack } from '../../cli/embedded/stack';
import { listMigrations } from '../../cli/migrations/files';
import { findDifferences } from '../../cli/migrations/grants/repair';
import { migrate } from '../../cli/migrations/migrate';
import { seedStatements } from '../../cli/migrations/seeds';
import { freePort } from '../../cli/system/ports';
import { withClient } from '../../lib/platform/db/client';
import { runCli, sql, startDatabase, startInstance, tempDir } from '../support';
import { expectOneLineFailure } from './helpers';

let database;
beforeAll(async () => {
  database = await startDatabase('grant-all');
});
afterAll(() => database.stop());

const problems = async (url = database.env.DATABASE_URL) =>
  (await withClient(url, findDifferences)).map(({ problem }) => problem);
const superuser = (text) => sql(text, [], database.superuserUrl);
const start = () => runCli(['start'], { ...database.env, PORT: '0' });
async function repair() {
  const lines = [];
  await migrate(database.env.DATABASE_URL, true, (line) => lines.push(line));
  return lines;
}

test.each([
  [
    'grant select (key_hash) on eco_api_keys to authenticated',
    'authenticated should not have select (key_hash) on table public.eco_api_keys',
  ],
  [
    'revoke update (status) on eco_api_keys from eco_app',
    'eco_app lacks update (status) on table public.eco_api_keys',
  ],
  [
    'grant truncate on eco_audit_events to public',
    'public should not have truncate on table public.eco_audit_events',
  ],
  [
    'grant select on eco_private.active_users to anon',
    'anon should not have select on table eco_private.active_users',
  ],
  [
    'grant usage on eco_private.key_counts_id_seq to anon',
    'anon should not have usage on sequence eco_private.key_counts_id_seq',
  ],
  [
    'grant execute on function eco_private.look_up_keys to public',
    'public should not have execute on function eco_private.look_up_keys',
  ],
  [
    'revoke execute on function eco_private.is_admin from eco_app',
    'eco_app lacks execute on function eco_private.is_admin',
  ],
  [
    `create function eco_private.stray() returns int return 1`,
    'public should not have execute on function eco_private.stray',
  ],
  [
    'grant usage on schema eco_private to service_role',
    'service_role should not have usage on schema eco_private',
  ],
  [
    'grant select on eco_scopes to eco_app with grant option',
    'eco_app should not have select with grant option on table public.eco_scopes',
  ],
  [
    'alter table eco_api_keys disable row level security',
    'row-level security is off on table public.eco_api_keys',
  ],
  ['revoke eco_app from postgres', 'postgres is not a member of eco_app'],
  ['revoke authenticated from eco_app', 'eco_app does not inherit from authenticated'],
  ['grant eco_app to anon', 'anon should not be a member of eco_app'],
  ['grant service_role to eco_app', 'eco_app should not be a member of service_role'],
  ['alter role eco_app bypassrls', 'eco_app has bypassrls'],
  ['alter role eco_key_holder bypassrls', 'eco_key_holder has bypassrls'],
  ['grant authenticated to eco_key_holder', 'eco_key_holder should not be a member of authenticated'],
  ['revoke eco_key_holder from postgres', 'postgres is not a member of eco_key_holder'],
  ['revoke eco_key_holder from authenticator', 'authenticator is not a member of eco_key_holder'],
  [
    'grant select on eco_scopes to eco_key_holder',
    'eco_key_holder should not have select on table public.eco_scopes',
  ],
])('"%s" is found, and repaired once', async (damage, problem) => {
  await database.sql(damage);
  expect(await problems()).toEqual([problem]);
  expect((await Promise.all([repair(), repair()])).flat()).toEqual([`Repaired: ${problem}`]);
  expect(await problems()).toEqual([]);
});

test("the project's own tables and roles keep their grants, whatever they are called", async () => {
  await database.sql(
    `create table eco_products (id serial); create role reports; grant select on eco_scopes to reports, anon`,
  );
  expect(await repair()).toHaveLength(1);
  expect(
    await database.sql(`select has_table_privilege('anon', 'eco_products', 'select') as theirs,
      has_table_privilege('reports', 'eco_scopes', 'select') as ours`),
  ).toEqual([{ theirs: true, ours: true }]);
});

test("an older release restores the membership, and leaves a newer one's grants alone", async () => {
  await database.sql(`insert into eco_private.migrations values ('29990101000000');
    grant execute on function eco_private.claims to eco_app; revoke eco_app from postgres`);
  expect(await repair()).toEqual([
    'Repaired: postgres is not a member of eco_app',
    expect.stringContaining('newer release'),
  ]);
  expect((await runCli(['doctor'], database.env)).stdout).toMatch(
    /warning +Grants .*29990101000000.*\nok +Revoking/,
  );
  await database.sql(`delete from eco_private.migrations where version = '29990101000000'`);
  expect(await repair()).toEqual([expect.stringContaining('execute on function eco_private.claims')]);
});

test('a repair that this role may not make gives the statement to run', async () => {
  await superuser('alter role eco_app superuser');
  onTestFinished(() => superuser('alter role eco_app nosuperuser'));
  await expect(repair()).rejects.toThrow(/migrate again: alter role eco_app nosuperuser$/);
});

test.each([
  [
    'no row-level security policy',
    `create policy frozen on eco_api_keys as restrictive for update using (eco_private.is_admin('keys.write'))`,
    'drop policy frozen on eco_api_keys',
  ],
  [
    'read-only transaction',
    'alter role postgres set default_transaction_read_only = on',
    'alter role postgres reset default_transaction_read_only',
  ],
])('with the right grants but "%s", doctor fails and start refuses', async (reason, damage, undo) => {
  await superuser(damage);
  onTestFinished(() => superuser(undo));
  const [doctor, refused] = await Promise.all([runCli(['doctor'], database.env), start()]);
  expect(doctor).toMatchObject({ code: 1, stdout: expect.stringMatching(`failed +Revoking .*${reason}`) });
  expectOneLineFailure(refused, reason);
});

test('start refuses a database that lacks a migration', async () => {
  const { version } = listMigrations({ example: false }).at(-1);
  await database.sql('delete from eco_private.migrations where version = $1', [version]);
  onTestFinished(() => database.sql('insert into eco_private.migrations values ($1)', [version]));
  expectOneLineFailure(await start(), 'lacks 1 of the migrations. Run "nexus-keys migrate"');
});

test('a surplus grant, or a database that does not answer, is only a warning, and the trial leaves no row', async () => {
  await database.sql('grant select on eco_scopes to anon');
  onTestFinished(repair);
  const absent = { ...database.env, DATABASE_URL: `postgresql://a@127.0.0.1:${await freePort()}/a` };
  const instances = await Promise.all([startInstance(database.env), startInstance(absent)]);
  const [loose, alone] = await Promise.all(instances.map((instance) => instance.stop()));
  expect(loose.stderr).toMatch(/warning: .*grants.*nexus-keys migrate/);
  expect(alone.stderr).toMatch(/warning: .*DATABASE_URL/);
  expect(await database.sql('select from eco_api_keys union all select from eco_audit_events')).toEqual([]);
});

test('the local stack restores a lost grant as it starts, since migrate cannot reach it before', async () => {
  const options = { directory: tempDir(), migrations: listMigrations(), siteUrl: 'http://127.0.0.1:3000' };
  const first = await startStack(options);
  await sql('revoke eco_app from postgres', [], first.settings.DATABASE_URL).finally(first.stop);
  const { settings, stop } = await startStack(options);
  onTestFinished(stop);
  expect(await problems(settings.DATABASE_URL)).toEqual([]);
});

test("a migration's seeds are its own inserts of values, not those in functions, comments or backfills", () => {
  expect(
    seedStatements(`-- it's; insert into a values (0);
      create function f() returns void as $f$ select 1; insert into a values (1); $f$;
      insert into a (b) values ('x;--''y'); /* ; */ insert into a select 2;
      insert into a values (3) on conflict (b) do nothing`),
  ).toEqual([
    `insert into a (b) values ('x;--''y') on conflict do nothing`,
    'insert into a values (3) on conflict (b) do nothing',
  ]);
});
