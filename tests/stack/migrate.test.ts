import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { applyMigrations } from '../../cli/migrations/apply';
import { listMigrations } from '../../cli/migrations/files';
import { lockOurTables } from '../../cli/migrations/table-locks';
import { freePort } from '../../cli/system/ports';
import { withClient } from '../../lib/platform/db/client';
import { runCli, startDatabase, tempDir, waitFor } from '../support';
import { expectOneLineFailure } from './helpers';

let database;
beforeAll(async () => {
  database = await startDatabase('grant-all', { migrate: false });
});
afterAll(() => database.stop());

const applied = (...results) =>
  results.flatMap(({ stdout }) => stdout.match(/(?<=Applied )\S+/g) ?? []).sort();
const names = (options?) => listMigrations(options).map(({ name }) => name);

test("migrate applies each file once, even when run twice at once, and leaves the project's history alone", async () => {
  await database.sql(`create schema supabase_migrations;
    create table supabase_migrations.schema_migrations as select '20200101000000' as version`);
  const migrate = (...args) => runCli(['migrate', ...args], { DATABASE_URL: database.env.DATABASE_URL });

  const together = await Promise.all([migrate('--no-example'), migrate('--no-example')]);
  expect(together.map(({ code }) => code)).toEqual([0, 0]);
  expect(applied(...together)).toEqual(names({ example: false }));
  expect(applied(await migrate())).toEqual(names().filter((name) => name.endsWith('_example_leads.sql')));
  expect(await migrate()).toMatchObject({ code: 0, stdout: 'The database is up to date.\n' });

  expect(await database.sql('select from eco_private.migrations')).toHaveLength(names().length);
  expect(await database.sql('table supabase_migrations.schema_migrations')).toEqual([
    { version: '20200101000000' },
  ]);
});

test('a migration that fails is named and leaves nothing behind', async () => {
  const folder = tempDir();
  writeFileSync(path.join(folder, '29990101000000_broken.sql'), 'create table half (); select 1 / 0;');
  await expect(applyMigrations(database.env.DATABASE_URL, listMigrations({ folder }))).rejects.toThrow(
    '29990101000000_broken.sql failed and was rolled back: division by zero',
  );
  expect(await database.sql(`select to_regclass('half') as found`)).toEqual([{ found: null }]);
});

/** Runs `work` while a transaction that has read the scopes is open. */
const whileScopesAreRead = (work) =>
  withClient(database.env.DATABASE_URL, async (reader) => {
    await reader.query('begin; select from eco_scopes');
    await work(reader);
  });

test('a migration gives way to a request that locks the same tables in another order, and then goes through', async () => {
  const folder = tempDir();
  const crossing = 'lock table eco_api_keys; lock table eco_scopes; create table crossed ()';
  writeFileSync(path.join(folder, '29990101000001_crossing.sql'), crossing);
  await whileScopesAreRead(async (reader) => {
    const migrating = applyMigrations(database.env.DATABASE_URL, listMigrations({ folder }));
    await waitFor(async () => (await database.sql('select from pg_locks where not granted')).length > 0);
    await Promise.all([reader.query('select from eco_api_keys; commit'), migrating]);
  });
  expect(await database.sql(`select to_regclass('crossed') as found`)).toEqual([{ found: 'crossed' }]);
});

test('behind a long transaction, a migration gives up and names the table', () =>
  whileScopesAreRead(() =>
    expect(withClient(database.env.DATABASE_URL, (client) => lockOurTables(client, 2))).rejects.toThrow(
      'a long transaction, such as a backup, is using eco_scopes',
    ),
  ));

test('an unreachable database is one line, without the password', async () => {
  const result = await runCli(['migrate'], {
    DATABASE_URL: `postgresql://a:hunter2@127.0.0.1:${await freePort()}/a`,
  });
  expectOneLineFailure(result, 'Cannot connect to DATABASE_URL');
  expect(result.output).not.toContain('hunter2');
});
