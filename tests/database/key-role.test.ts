import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { sql as kysely } from '@nexus/auth';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { expectOneLineFailure } from '../stack/helpers';
import { createKey, jsonClient, ok, runCli, signUp, startDatabase, startInstance, withKey } from '../support';
import {
  dataApi,
  exampleMigration,
  nexusOn,
  throughDataApi,
  throughWithKeyOwner,
  verifiedKey,
} from '../support/as-key';
import { startPooler } from '../support/pooler';
import { startRelay } from '../support/relay';
import { claimsOf } from '../support/tokens';

const [MINE, THEIRS] = [randomUUID(), randomUUID()];
const BOTH = ['projects.read', 'projects.write'];
const apiKeyRole = 'eco_key_holder';

let database, nexus, pooler, pooled, printed, user, other;
const cli = (line) => runCli(line.split(' '), { ...database.env, API_KEY_ROLE: apiKeyRole });
const verified = (...args) => verifiedKey(nexus, ...args);

// The SaaS example's tables, on a database of their own, since Lite reads the schema once.
beforeAll(async () => {
  database = await startDatabase('grant-all');
  pooler = await startPooler(database.env.DATABASE_URL);
  nexus = nexusOn(database, { apiKeyRole });
  pooled = nexusOn(database, { apiKeyRole, databaseUrl: pooler.url });
  for (const name of BOTH) await nexus.admin.scopes.create({ name });
  await database.sql(`${exampleMigration('20260101000000_app')};
    create table todos (id serial, user_id uuid, name text, is_test boolean);
    create index on todos (user_id);
    alter table todos enable row level security;
    create policy own on todos for all using (auth.uid() = user_id);
    create function about_key() returns json language sql as $$ select json_build_array(eco_key.user_id(), current_user) $$`);
  [user, other] = [await signUp(database), await signUp(database)];
  await database.sql(`
    insert into teams values ('${MINE}', 'Mine'), ('${THEIRS}', 'Theirs');
    insert into memberships values ('${THEIRS}', '${user.id}', '${user.email}', 'admin');
    insert into projects (team_id, name, showcased) values ('${MINE}', 'Mine', false), ('${THEIRS}', 'Theirs', true);
    insert into todos (user_id, name, is_test)
      values ('${user.id}', 'Live', null), ('${user.id}', 'Test', true), ('${other.id}', 'Theirs', false)`);
  let todos;
  [printed, todos] = await Promise.all([
    cli('policy projects --column team_id --read projects.read --write projects.write'),
    cli('policy todos --user-column user_id --test-column is_test --read read --write write'),
  ]);
  await database.sql(printed.stdout + todos.stdout);
});
afterAll(async () => {
  await Promise.all([nexus.close(), pooled.close()]);
  await Promise.all([pooler.stop(), database.stop()]);
});

describe.each([
  ['the Data API', (key, table) => throughDataApi(database, nexus, key, table)],
  ['withKeyOwner', (key, table) => throughWithKeyOwner(nexus, key, table)],
  ['withKeyOwner behind a pooler', (key, table) => throughWithKeyOwner(pooled, key, table)],
])('through %s', (_, as) => {
  test("a tenant's key has its own rows, whatever the app's policies open to everyone or read", async () => {
    const { select, insert, update, remove } = as(await verified(`tenant:${MINE}`, BOTH), 'projects');
    expect(await select()).toEqual(['Mine']);
    expect(await insert({ team_id: MINE, name: 'New' })).toEqual(['New']);
    expect(await insert({ team_id: THEIRS, name: 'Planted' })).toBe('denied');
    expect(await update('New', { team_id: THEIRS })).toBe('denied');
    expect([await update('Theirs', { name: 'Taken' }), await remove('Theirs')]).toEqual([[], []]);
    expect([await update('New', { name: 'Old' }), await remove('Old')]).toEqual([['Old'], ['Old']]);
  });

  test('a table that is open to every signed-in user, or to members, is closed to every key', async () => {
    for (const key of [await verified(`tenant:${MINE}`, BOTH), await verified(`user:${other.id}`, BOTH)]) {
      for (const table of ['profiles', 'teams', 'memberships', 'eco_api_keys'])
        expect(await as(key, table).select(), table).toBe('denied');
      await nexus.admin.keys.delete({ id: key.id });
    }
  });

  test("a read-only personal key changes nothing, and has none of its user's memberships", async () => {
    const key = await verified(`user:${user.id}`, ['read', 'projects.read']);
    const { select, insert, remove } = as(key, 'todos');
    expect([await insert({ user_id: user.id, name: 'New' }), await remove('Live')]).toEqual(['denied', []]);
    expect([await select(), await as(key, 'projects').select()]).toEqual([['Live'], []]);
  });

  test('a test key has only test rows, and none where no column marks them', async () => {
    const test_mode = true;
    expect(await as(await verified(`tenant:${MINE}`, BOTH, { test_mode }), 'projects').select()).toEqual([]);
    const { select, insert, update, remove } = as(
      await verified(`user:${user.id}`, ['read', 'write'], { test_mode }),
      'todos',
    );
    expect([await select(), await remove('Live')]).toEqual([['Test'], []]);
    expect([
      await insert({ user_id: user.id, name: 'New' }),
      await update('Test', { is_test: false }),
    ]).toEqual(['denied', 'denied']);
    expect([await insert({ user_id: user.id, name: 'New', is_test: true }), await remove('New')]).toEqual([
      ['New'],
      ['New'],
    ]);
  });
});

test("the app's people keep what its own policies give them", async () => {
  const count = async (table) => (await user.supabase.from(table).select().throwOnError()).data.length;
  expect([await count('profiles'), await count('projects'), await count('todos')]).toEqual([2, 1, 2]);
});

test("a personal key's token is nobody to Supabase Auth, and only eco_key.user_id() knows its user", async () => {
  const token = await nexus.accessTokenFor(await verified(`user:${user.id}`, []));
  expect(Object.keys(claimsOf(token)).filter((claim) => ['sub', 'email'].includes(claim))).toEqual([]);
  const change = async (bearer) => {
    const headers = { apikey: database.env.SUPABASE_PUBLISHABLE_KEY, Authorization: `Bearer ${bearer}` };
    const request = {
      method: 'PUT',
      headers,
      body: JSON.stringify({ data: { by: bearer === token ? 'key' : 'user' } }),
    };
    return (await fetch(`${database.env.SUPABASE_URL}/auth/v1/user`, request)).status;
  };
  expect([await change(user.token), await change(token)]).toEqual([200, expect.toBeOneOf([401, 403])]);
  expect((await user.supabase.auth.getUser()).data.user.user_metadata.by).toBe('user');

  const ask = async (bearer) => (await dataApi(database, async () => bearer).rpc('about_key')).data;
  const tenants = await nexus.accessTokenFor(await verified(`tenant:${MINE}`, []));
  expect([await ask(token), await ask(tenants), await ask(user.token)]).toEqual([
    [user.id, apiKeyRole],
    [null, apiKeyRole],
    [null, 'authenticated'],
  ]);
});

test("the example's policies are what the command prints", () => {
  expect([printed.stdout, printed.stderr]).toEqual([
    readFileSync('tests/fixtures/projects-policies.sql', 'utf8'),
    '',
  ]);
});

test('the command opens no table without row-level security, and names what of the app also binds keys', async () => {
  await database.sql(`create schema "My.app"; create table "My.app".notes (team text, body text, by uuid default auth.uid());
    create policy mfa on "My.app".notes as restrictive using (true);
    create trigger same before update on "My.app".notes for each row execute function suppress_redundant_updates_trigger();
    create function "My.app".sign() returns trigger language plpgsql as 'begin new.by := auth.uid(); return new; end';
    create trigger sign before insert on "My.app".notes for each row execute function "My.app".sign()`);
  const notes = 'policy "My.app".notes --read read --write write';
  const failures = {
    '--column team': 'alter table "My.app".notes enable row level security',
    '--column team --test-column body': 'test rows are marked by a boolean',
    '--column team --user-column by': 'cannot be used with',
    '--test-column body': "Name the owner's column",
    '--column team --role postgres': 'authenticated, eco_key_holder',
  };
  for (const [flags, message] of Object.entries(failures))
    expectOneLineFailure(await cli(`${notes} ${flags}`), message);

  await database.sql('alter table "My.app".notes enable row level security');
  const { stdout, stderr } = await cli(`${notes} --column team`);
  expect(stderr).toMatch(
    /restrictive policy mfa.*\n.*trigger sign.*will fail.*\n.*default of by.*\n.*No index/,
  );
  expect(stdout).toContain('grant usage on schema "My.app" to eco_key_holder');
});

test('access lists all that a key reaches, and doctor names what is not checked', async () => {
  const doctor = async () => /^(\w+) +Access +(.*)/m.exec((await cli('doctor')).stdout).slice(1);
  expect(await doctor()).toEqual(['ok', 'Owner and scopes are checked wherever a key reaches.']);
  await database.sql(`
    create table wide (); grant select, truncate on wide to public;
    create table shut (); alter table shut enable row level security; grant select, insert on shut to public;
    create table loose (team text, shown boolean); alter table loose enable row level security;
    create policy either on loose using (eco_key.has_scope('read') and (team = eco_key.tenant_id() or shown));
    grant select on loose to eco_key_holder;
    create view emails as select email from profiles;
    create view titles with (security_invoker) as select name from projects;
    grant select on emails, titles to eco_key_holder;
    create function count_users() returns bigint security definer return (select count(*) from auth.users)`);
  const { role, objects } = JSON.parse((await cli('access --json')).stdout);
  expect([role, objects.map((object) => Object.values(object).join(' '))]).toEqual([
    apiKeyRole,
    [
      'function public.count_users() execute false false false',
      'view public.emails select false false false',
      'table public.loose select false true false',
      'table public.projects select,insert,update,delete true true true',
      'view public.titles select true true true',
      'table public.todos select,insert,update,delete true true true',
      'table public.wide select,truncate false false false',
    ],
  ]);
  expect((await cli('access')).stdout).toMatch(/public.loose +select +NOT CHECKED +checked/);
  expect(await doctor()).toEqual([
    'warning',
    expect.stringContaining('in public.count_users(), public.emails, public.loose, public.wide.'),
  ]);
});

test("a page of 50 from a million rows uses the owner's index, in three round trips", async () => {
  await database.sql(`
    create unlogged table events as select id % 1000 as team_id, id from generate_series(1, 1000000) id;
    create index events_by_team on events (team_id, id);
    alter table events enable row level security;
    create policy everyone on events using (id < 0 or exists (select from memberships));
    analyze events`);
  await database.sql((await cli('policy events --column team_id --read read')).stdout);
  const relay = await startRelay(database.env.DATABASE_URL);
  const far = nexusOn(database, { apiKeyRole, databaseUrl: relay.url });
  onTestFinished(() => far.close().then(relay.stop));
  const key = await verified('tenant:7', ['read']);
  const run = async (query) => (await far.withKeyOwner(key, (db) => kysely.raw(query).execute(db))).rows;

  const page = 'select * from events order by id limit 50';
  const plan = (await run(`explain analyze ${page}`)).map((row) => row['QUERY PLAN']).join('\n');
  expect(plan).toMatch(/using events_by_team .*actual .*rows=50 .*\n +Index Cond: \(team_id = /);
  expect(plan).not.toMatch(/Seq Scan|Sort|Rows Removed|memberships/);
  relay.sent.length = 0;
  expect([(await run(page)).at(-1), relay.sent.length]).toEqual([{ team_id: 7, id: 49_007 }, 3]);
});

test("the leads example keeps each owner's and mode's rows apart, and our routes refuse a key's token", async () => {
  const instance = await startInstance({ ...database.env, API_KEY_ROLE: apiKeyRole });
  onTestFinished(instance.stop);
  const person = await signUp({ env: database.env, url: instance.url });
  const scopes = ['leads.read', 'leads.write', 'contacts.read'];
  const keys = [
    await createKey(person, { scopes }),
    await createKey(person, { scopes, test_mode: true }),
    await nexus.admin.keys.create({ owner: 'system', name: 'Leads', scopes }),
  ];
  const leads = (key, ...body) =>
    withKey(key.key, instance.url)(body.length ? 'POST' : 'GET', '/api/secure/leads', ...body);
  for (const key of keys) await ok(leads(key, { name: key.id }));
  for (const key of keys) expect((await ok(leads(key))).leads).toMatchObject([{ name: key.id }]);

  const token = await nexus.accessTokenFor((await nexus.verifyKey(keys[0].key)).key);
  expect(
    (await jsonClient({ Authorization: `Bearer ${token}` }, instance.url)('GET', '/api/keys/list')).status,
  ).toBe(401);
  await ok(person.api('POST', '/api/keys/revoke', { key_id: keys[0].id }));
  expect((await leads(keys[0])).status).toBe(401);
});
