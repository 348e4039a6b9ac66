import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { hash as bcrypt } from 'bcryptjs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { push } from '../../cli/push/push';
import { checkConfig } from '../../lib/api/config/check';
import {
  createKey,
  inParallel,
  ok,
  shared,
  signUp,
  sql,
  startDatabase,
  statusesOf,
  tally,
  verdictOf,
} from '../support';
import { nexusOn } from '../support/as-key';
import { hex, importing } from '../support/importing';
import { IS_MATRIX } from '../support/matrix';
import { startRelay } from '../support/relay';
import { HOSTS, launchIn } from './hosts';
import { COMMANDS, installApp } from './install';
import { config } from './programs/tables.js';

const imported = Object.fromEntries(Object.keys(HOSTS).map((name) => [name, `rt_${hex(16)}`]));
let app, tablesDb, tablesNexus;

async function startTables() {
  tablesDb = await startDatabase();
  await tablesDb.sql(`
    create table tasks (id bigint generated always as identity primary key, team_id text not null, name text);
    alter table tasks enable row level security`);
  const file = 'tables.js';
  await push(tablesDb.env.DATABASE_URL, { file, config: checkConfig(config, file) }, () => undefined);
  tablesNexus = nexusOn(tablesDb, { config, apiKeyEncryptionKey: shared.env.API_KEY_ENCRYPTION_KEY });
}

beforeAll(async () => {
  const { email } = await signUp();
  const rows = Object.entries(imported).map(async ([name, key]) => ({
    name,
    owner: email,
    scopes: ['read'],
    key_prefix: key.slice(0, 12),
    key_hash: await bcrypt(key, 4),
  }));
  [app] = await Promise.all([installApp(), Promise.all(rows).then(importing), startTables()]);
}, 300_000);
afterAll(async () => {
  await tablesNexus?.close();
  await tablesDb?.stop();
});

/** Instance A counts in Postgres and B in Redis, so each refuses a key that is spent in its own store. */
const verdictsByStore = async (key) => ({
  postgres: await verdictOf(key),
  redis: await verdictOf(key, shared.redisInstanceUrl),
});

async function callAt({ url }, { key }, method = 'GET', extra = {}) {
  const response = await fetch(`${url}/me`, { method, headers: { 'X-API-Key': key, ...extra } });
  return { status: response.status, headers: response.headers, body: await response.json() };
}

describe.each(Object.keys(HOSTS))('%s', (name) => {
  let host, user;
  beforeAll(async () => {
    const settings = { TABLES_DATABASE_URL: tablesDb.env.DATABASE_URL };
    [host, user] = await Promise.all([HOSTS[name](app, settings), signUp()]);
  });
  afterAll(() => host?.stop());

  const newKey = (fields = {}) => createKey(user, { scopes: ['read'], ...fields });
  const call = (key, method = 'GET') => callAt(host, key, method);
  const codeOf = async (key) => (await call(key)).body.code;

  test("a good key's queries run as its owner, and its request is in the log", async () => {
    const key = await newKey();
    expect(await ok(call(key))).toEqual({ role: 'authenticated', user_id: user.id });
    expect((await ok(user.api('GET', `/api/keys/${key.id}/logs`))).logs).toMatchObject([
      { method: 'GET', endpoint: '/me', status_code: 200 },
    ]);
  });

  test('a missing, wrong or underpowered key is refused', async () => {
    const key = await newKey({ scopes: [] });
    expect((await fetch(`${host.url}/me`)).status).toBe(401);
    expect(await codeOf({ key: `${key.id}.${'a'.repeat(22)}` })).toBe('INVALID_KEY');
    expect(await codeOf(key)).toBe('INSUFFICIENT_SCOPES');
  });

  test('a key revoked elsewhere, or by a server function here, is refused on the next request', async () => {
    const [there, here] = [await newKey(), await newKey()];
    await ok(call(there));
    await ok(user.api('POST', '/api/keys/revoke', { key_id: there.id }));
    await ok(call(here, 'DELETE'));
    expect([await codeOf(there), await codeOf(here), await verdictOf(here)]).toEqual(
      Array(3).fill('KEY_REVOKED'),
    );
  });

  test('requests in sequence get exactly the limit', async () => {
    const key = await newKey({ rate_limit_per_minute: 3 });
    const seen = [];
    for (let nth = 0; nth < 4; nth++) {
      const { status, headers } = await call(key);
      seen.push(`${status} ${headers.get('X-RateLimit-Remaining')}`);
    }
    expect(seen).toEqual(['200 2', '200 1', '200 0', '429 0']);
  });

  test('parallel requests get exactly the limit, and each is in the log', async () => {
    const key = await newKey({ rate_limit_per_minute: 5 });
    expect(await statusesOf(inParallel(12, () => call(key)))).toEqual({ 200: 5, 429: 7 });
    const rows = await sql('select status_code from eco_request_logs where key_id = $1', [key.id]);
    expect(tally(rows.map((row) => row.status_code))).toEqual({ 200: 5, 429: 7 });
  });

  test('an imported bcrypt key verifies, and a near miss does not', async () => {
    expect(await codeOf({ key: `${imported[name]}0` })).toBe('INVALID_KEY');
    expect(await ok(call({ key: imported[name] }))).toMatchObject({ role: 'authenticated' });
  });

  test('api() creates rows, replays a create, and lists them page by page', async () => {
    const { key } = await tablesNexus.as(`tenant:${hex(8)}`).keys.create({ name, scopes: ['tasks.write'] });
    async function send(query, init = {}, extra = {}) {
      const headers = { 'X-API-Key': key, 'Content-Type': 'application/json', ...extra };
      const response = await fetch(`${host.url}/v1/tasks${query}`, { ...init, headers });
      const replayed = response.headers.get('Idempotent-Replayed');
      return { status: response.status, replayed, body: await response.json() };
    }
    const create = (task) =>
      send('', { method: 'POST', body: JSON.stringify({ name: task }) }, { 'Idempotency-Key': task });

    const [first, second] = [await create('First'), await create('Second')];
    expect(first).toEqual({ status: 201, replayed: null, body: { id: expect.any(String), name: 'First' } });
    expect(await create('First')).toEqual({ ...first, replayed: 'true' });
    const { data, next_cursor } = await ok(send('?limit=1'));
    expect(data).toEqual([first.body]);
    expect(await ok(send(`?cursor=${encodeURIComponent(next_cursor)}`))).toEqual({
      data: [second.body],
      next_cursor: null,
    });
  });

  test('with Redis, a first burst gets exactly the limit, all of it counted there', async () => {
    const key = await newKey({ rate_limit_per_minute: 5 });
    const cold = await HOSTS[name](app, { REDIS_URL: shared.redisUrl });
    onTestFinished(() => cold.stop());
    expect(await statusesOf(inParallel(12, () => callAt(cold, key)))).toEqual({ 200: 5, 429: 7 });
    expect(await verdictsByStore(key)).toEqual({ postgres: 'VALID', redis: 'RATE_LIMITED' });
    expect(cold.output()).not.toMatch(/"level":"(warn|error)"/);
  });
});

if (IS_MATRIX) {
  test("a Worker takes the client's address from Cloudflare's header, and not from the client's", async () => {
    const [host, user] = await Promise.all([HOSTS['a Worker on workerd'](app, {}), signUp()]);
    onTestFinished(() => host.stop());
    const key = await createKey(user, { scopes: ['read'], allowed_ips: ['203.0.113.7'] });
    const statusWith = async (header) => (await callAt(host, key, 'GET', { [header]: '203.0.113.7' })).status;
    expect([await statusWith('CF-Connecting-IP'), await statusWith('X-Forwarded-For')]).toEqual([200, 403]);
  });
}

test.each([...Object.keys(COMMANDS).map((runtime) => [runtime, 0]), ['Node', 1200]])(
  'a fresh %s process whose Redis takes %i ms to greet counts nothing in Postgres, and exits once closed',
  async (runtime, delayMs) => {
    const relay = await startRelay(shared.redisUrl, { handshakeDelayMs: delayMs });
    const program = launchIn(runtime, app, 'cold-burst.js', { REDIS_URL: relay.url });
    onTestFinished(() => (program.kill(), relay.stop()));
    const { code, stdout, output } = await program.exited;
    expect(code, output).toBe(0);
    expect(output).not.toContain('Redis failed');

    const { key, codes } = JSON.parse(stdout);
    expect(tally(codes)).toEqual({ VALID: 10, RATE_LIMITED: 20 });
    expect(await verdictsByStore({ key })).toEqual({ postgres: 'VALID', redis: 'RATE_LIMITED' });
  },
  30_000,
);

test("the Edge Function's import map has what the library imports, at the package's versions", () => {
  const read = (file) => JSON.parse(readFileSync(path.join(app, file), 'utf8'));
  const { dependencies } = read('_nexus/package.json');
  const folder = path.join(app, '_nexus/dist/verify');
  const code = readdirSync(folder)
    .filter((file) => file.endsWith('.js'))
    .map((file) => readFileSync(path.join(folder, file), 'utf8'))
    .join('');
  const imported = Object.keys(dependencies).filter((name) =>
    new RegExp(`(from|import\\()\\s*"${name}"`).test(code),
  );
  expect(read('edge-function/deno.json').imports).toEqual({
    '@nexus/auth': '../_nexus/dist/verify/index.js',
    ...Object.fromEntries(imported.map((name) => [name, `npm:${name}@${dependencies[name]}`])),
  });
});

test('the guide shows every example as it is run', () => {
  const guide = readFileSync('docs/runtimes.md', 'utf8');
  const files = readdirSync('examples/runtimes', { recursive: true })
    .map((name) => path.join('examples/runtimes', name))
    .filter((file) => statSync(file).isFile());
  expect(files).not.toEqual([]);
  for (const file of files) expect(guide, file).toContain(readFileSync(file, 'utf8'));
});
