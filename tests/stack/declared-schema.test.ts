import { readdirSync, readFileSync } from 'node:fs';
import pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { listMigrations, readMigration } from '../../cli/migrations/files';
import { readCatalogue } from '../support/catalogue';
import { startDatabase } from '../support/database';

const FOLDER = 'supabase/schemas';
const OLDER_INSTANCES = `${FOLDER}/99_older_instances.sql`;

const read = (file) => readFileSync(file, 'utf8');
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.(sql|tsx?)$/.test(name))
    .sort()
    .map((name) => `${folder}/${name}`);

let database, client, migrated, declared;

// Both are built in one empty database, each in a transaction of its own. A rollback also undoes the roles.
beforeAll(async () => {
  // Where Supabase grants everything by default, a missing revoke shows.
  database = await startDatabase('grant-all', { migrate: false });
  client = new pg.Client(database.env.DATABASE_URL);
  await client.connect();

  await client.query('begin');
  for (const migration of listMigrations()) await client.query(readMigration(migration));
  migrated = await readCatalogue(client);
  await client.query('rollback; begin');

  for (const file of filesIn(FOLDER)) {
    await client.query(read(file)).catch((cause) => {
      throw new Error(`${file}: ${cause.message}`, { cause });
    });
  }
  // Its trigger writes these into the body of schema_versions().
  await client.query('insert into eco_private.migrations (version) select unnest($1::text[])', [
    listMigrations().map(({ version }) => version),
  ]);
  declared = await readCatalogue(client);
});
afterAll(async () => {
  await client?.end();
  await database?.stop();
});

const differing = (one, other) =>
  [...new Set([...one.keys(), ...other.keys()])].filter((name) => one.get(name) !== other.get(name)).sort();

test('supabase/schemas builds what the migrations build', () => {
  const names = differing(migrated, declared);
  const show = (side) => names.map((name) => `${name}\n${side.get(name) ?? '(missing)'}\n`).join('\n');
  const advice =
    `A change needs both a new migration and an edit in ${FOLDER}. They differ in:\n  ${names.join('\n  ')}\n` +
    `Below, - is what the migrations build, and + is what ${FOLDER} builds`;
  expect(show(declared), advice).toBe(show(migrated));
});

test.each([
  ['alter table eco_plans add note text', 'table eco_plans'],
  ['alter table eco_plans alter is_default set default true', 'table eco_plans'],
  ['alter table eco_plans disable row level security', 'table eco_plans'],
  ['alter table eco_api_keys set (fillfactor = 50)', 'table eco_api_keys'],
  ['grant select (seal) on eco_api_keys to eco_app', 'table eco_api_keys'],
  ['grant select on eco_plans to anon', 'table eco_plans'],
  [
    'alter table eco_plans drop constraint eco_plans_name_check',
    'constraint eco_plans_name_check on eco_plans',
  ],
  ['drop index eco_plans_is_default_idx', 'index eco_plans_is_default_idx'],
  ['alter table eco_api_keys disable trigger check_limits', 'trigger check_limits on eco_api_keys'],
  [
    'alter policy "Admins can add plans" on eco_plans with check (true)',
    'policy "Admins can add plans" on public.eco_plans',
  ],
  ['alter view eco_private.counters reset (security_invoker)', 'view eco_private.counters'],
  ['alter type eco_private.guesses add attribute more text', 'composite type eco_private.guesses'],
  [
    `create or replace function eco_private.clock() returns timestamptz
    language plpgsql set search_path = '' as $$ begin return now(); end $$`,
    'function eco_private.clock()',
  ],
  ['alter function eco_private.clock set jit = off', 'function eco_private.clock()'],
  ['grant execute on function eco_private.clock to public', 'function eco_private.clock()'],
  ['grant usage on schema eco_private to anon', 'schema eco_private'],
  ['alter role eco_app login', 'role eco_app'],
])('the comparison notices: %s', async (drift, object) => {
  await client.query(`savepoint undrifted; ${drift}`);
  const drifted = await readCatalogue(client).finally(() => client.query('rollback to undrifted'));
  expect(differing(declared, drifted)).toEqual([object]);
});

test('nothing of today calls a function that is kept for older instances', () => {
  const kept = read(OLDER_INSTANCES).match(/(?<=^create function )[\w.]+/gm);
  const callers = ['app', 'cli', 'lib', FOLDER]
    .flatMap(filesIn)
    .filter((file) => new RegExp(`(${kept.join('|')})\\b`).test(read(file)));
  expect(callers).toEqual([OLDER_INSTANCES]);
});
