import { createNexusKeys } from '@nexus/auth';
import { sql } from 'kysely';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { applyMigrations } from '../../cli/migrations/apply';
import { listMigrations } from '../../cli/migrations/files';
import { withClaims } from '../../lib/platform/db/database';
import { nexusKeysOn } from '../../lib/entries/nexus-keys';
import { Instance } from '../../lib/platform/instance/instance';
import { authorizeOperation } from '../../lib/manage/operations/forward-auth';
import { routeFor } from '../../lib/manage/operations/routes';
import { settleOperation, verifyOperation } from '../../lib/manage/operations/verify-route';
import { expectOneLineFailure } from '../stack/helpers';
import { runCli, startDatabase } from '../support';

const ADVICE = 'Run "nexus-keys migrate"';
const NOT_MIGRATED = { status: 503, code: 'UNAVAILABLE', message: expect.stringContaining(ADVICE) };

// The tests share one database, and migrate it further as they go.
let database, instance, nexus, key, verified;
const lines = [];
beforeAll(async () => {
  const healthy = createNexusKeys();
  ({ key } = await healthy.admin.keys.create({ owner: 'system', name: crypto.randomUUID(), scopes: [] }));
  verified = (await healthy.verifyKey(key)).key;
  await healthy.close();

  database = await startDatabase('grant-nothing', { migrate: false });
  const write = (fields) => lines.push(fields);
  const logger = { debug: write, info: write, warn: write, error: write };
  instance = new Instance({ databaseUrl: database.env.DATABASE_URL, logLevel: 'warn' }, logger);
  nexus = nexusKeysOn(instance);
});
afterAll(async () => {
  await nexus?.close();
  await database?.stop();
});

const migrate = (before = '9') =>
  applyMigrations(
    database.env.DATABASE_URL,
    listMigrations({ example: false }).filter(({ version }) => version < before),
  );
const asKey = (text) => nexus.withKeyOwner(verified, (db) => sql.raw(text).execute(db));
const failureOf = (call) => call.catch((error) => error);

const mounted = () =>
  nexus.handlers({ basePath: '/api', authorize: () => ({ owner: 'tenant:a', role: 'admin' }) });

const ROUTES = {
  'a guard': () => nexus.requireScopes([])(() => new Response()),
  MCP: () => nexus.guardMcp()(() => new Response()),
  'the verify route': () => routeFor(instance, verifyOperation),
  'the settle route': () => routeFor(instance, settleOperation),
  'forward-auth': () => routeFor(instance, authorizeOperation('POST')),
  'handlers()': () => () => mounted().GET(new Request('http://localhost/api/keys/list')),
};

const CALLS = {
  verifyKey: () => nexus.verifyKey(key),
  settle: () => nexus.settle(verified, { tokens: 1 }),
  "an admin's function": () => nexus.admin.keys.list(),
  "an owner's function": () => nexus.as('tenant:a').keys.list(),
  withKeyOwner: () => asKey('select eco_key.tenant_id()'),
};

test('a role that the migrations make is asked for as a transaction begins', async () => {
  for (const role of ['eco_app', 'eco_key_holder'])
    expect(await failureOf(withClaims(instance, role, {}, async () => 'ran'))).toMatchObject(NOT_MIGRATED);
});

describe.each([
  ['no migrations', '0'],
  ['older migrations', '20261220001300'],
])('with %s', (_, before) => {
  beforeAll(() => migrate(before));

  test.each(Object.keys(ROUTES))('%s answers a bare 503, and the log says to migrate', async (name) => {
    const headers = { 'X-API-Key': key, 'Content-Type': 'application/json' };
    const request = new Request('http://localhost/', { method: 'POST', headers, body: '{}' });
    const response = await ROUTES[name]()(request);

    expect([response.status, await response.json()]).toEqual([
      503,
      { code: 'UNAVAILABLE', error: 'The database is unavailable. Try again shortly' },
    ]);
    expect([...response.headers].join()).not.toMatch(/migrate|eco_/);
    const { err } = lines.find((line) => line.request_id === response.headers.get('x-request-id'));
    expect([err.message, err.cause]).toEqual([NOT_MIGRATED.message, expect.stringContaining('not exist')]);
  });

  test.each(Object.keys(CALLS))('%s throws a 503 that says to migrate', async (name) => {
    expect(await failureOf(CALLS[name]())).toMatchObject(NOT_MIGRATED);
  });

  test('background work says to migrate', async () => {
    lines.length = 0;
    expect(await failureOf(nexus.runDueWork())).toMatchObject({ status: 503 });
    expect([...new Set(lines.map(({ err }) => err.message))]).toEqual([NOT_MIGRATED.message]);
  });

  test('the CLI says to migrate', async () => {
    expectOneLineFailure(await runCli(['keys', 'list'], database.env), ADVICE);
    expectOneLineFailure(await runCli(['worker', '--once'], database.env), ADVICE);
  });
});

describe('once migrated', () => {
  beforeAll(() => migrate());

  test('the same instance works', async () => {
    const made = await nexus.as('tenant:a').keys.create({ name: 'CI', scopes: [] });
    expect((await nexus.verifyKey(made.key)).code).toBe('VALID');
    expect((await asKey('select eco_key.mode()')).rows).toEqual([{ mode: 'live' }]);
  });

  test.each([
    ['select from notes', '42P01'],
    ['select from eco_products', '42P01'],
    ['select eco_score()', '42883'],
    ['select eco_id', '42703'],
    ["set local time zone 'eco_zone'", '22023'],
  ])('the app\'s own mistake in "%s" is thrown as Postgres reported it', async (text, code) => {
    expect(await failureOf(asKey(text))).toMatchObject({ code });
  });

  test('a column that only a newer migration has is missed too', async () => {
    await database.sql('alter table eco_api_keys rename metadata to older');
    onTestFinished(() => database.sql('alter table eco_api_keys rename older to metadata'));
    expect(await failureOf(nexus.admin.keys.list())).toMatchObject(NOT_MIGRATED);
  });
});
