import { beforeAll, describe, expect, test } from 'vitest';
import { createKey, jsonClient, ok, ping, shared, signUp, sql, verdictOf } from '../support';

const call = (headers) => jsonClient(headers)('GET', '/api/secure/ping');

let user, key;
beforeAll(async () => {
  user = await signUp();
  key = await createKey(user, { scopes: ['leads.write'] });
});

test.each([
  ['Authorization', 'ApiKey KEY'],
  ['Authorization', 'Bearer KEY'],
  ['Authorization', 'KEY'],
  ['X-API-Key', 'KEY'],
  ['Authorization', 'aPIkey \t KEY  '],
  ['Authorization', 'BEARER KEY'],
])('200: %s: %s', async (name, form) => {
  expect((await call({ [name]: form.replace('KEY', key.key) })).body).toEqual({
    message: 'pong',
    key_id: key.id,
  });
});

test('200: X-API-Key beside the same key, or beside credentials that are not keys', async () => {
  for (const Authorization of [`Bearer ${key.key}`, 'Basic dXNlcjpwYXNz', `Bearer ${user.token}`]) {
    expect((await call({ Authorization, 'X-API-Key': key.key })).status).toBe(200);
  }
});

test('400: two different keys', async () => {
  const other = await createKey(user);
  expect((await call({ Authorization: `Bearer ${key.key}`, 'X-API-Key': other.key })).status).toBe(400);
});

test.each([[{}], [{ Authorization: 'Bearer' }], [{ 'X-API-Key': '' }]])('401: no key in %j', async (sent) => {
  const { status, body, headers } = await call(sent);
  expect([status, body.code, headers.has('www-authenticate')]).toEqual([401, 'MISSING_KEY', true]);
});

test('401: a damaged key is just invalid', async () => {
  const damaged = [
    key.key.slice(0, -1),
    `${key.key}x`,
    key.id,
    `${key.id}.${'A'.repeat(22)}`,
    key.key.toLowerCase(),
    `"${key.key}"`,
    'é',
    "' or 1=1 --",
    user.token,
  ];
  for (const text of damaged) {
    expect(await ping({ key: text })).toMatchObject({
      status: 401,
      body: { code: 'INVALID_KEY', error: 'Invalid API key' },
    });
  }
  expect(await ping({ key: 'k'.repeat(1025) })).toMatchObject({
    status: 401,
    body: { code: 'INVALID_KEY', error: expect.stringContaining('1,024') },
  });
});

test('403: every listed scope is needed', async () => {
  expect(await key.api('POST', '/api/secure/leads', { name: 'a' })).toMatchObject({
    status: 403,
    body: {
      code: 'INSUFFICIENT_SCOPES',
      error: 'Insufficient scopes. Required: [leads.write, contacts.read]',
    },
  });
});

describe.each(['url', 'redisInstanceUrl'])('on the instance at %s', (instance) => {
  test('429: past the limit, with the headers that say when to come back', async () => {
    const url = shared[instance];
    const limited = await createKey(await signUp(), { rate_limit_per_minute: 2 });
    expect((await limited.api('GET', `${url}/api/secure/leads`)).status).toBe(403);

    const first = Object.fromEntries((await ping(limited, url)).headers);
    expect(first).toMatchObject({
      'x-ratelimit-limit': '2',
      'x-ratelimit-remaining': '1',
      'ratelimit-policy': '"minute";q=2;w=60',
      ratelimit: '"minute";r=1;t=60',
    });
    expect(first['x-ratelimit-reset'] - Date.now() / 1000).toBeCloseTo(60, -1);
    expect(await verdictOf(limited, url)).toBe('VALID');

    const { status, body, headers } = await ping(limited, url);
    expect([status, body.code, headers.get('x-ratelimit-remaining')]).toEqual([429, 'RATE_LIMITED', '0']);
    expect(Number(headers.get('retry-after'))).toSatisfy((wait) => wait > 50 && wait <= 60);
  });
});

test('a request is in the log, the hourly usage and last_used_at by the time it is answered', async () => {
  const owner = await signUp();
  const used = await createKey(owner);
  const { headers } = await ping(used, undefined, { 'User-Agent': 'probe/1' });
  expect(await sql('select * from eco_request_logs where key_id = $1', [used.id])).toMatchObject([
    {
      id: headers.get('x-request-id'),
      method: 'GET',
      endpoint: '/api/secure/ping',
      status_code: 200,
      outcome: 'VALID',
      ip: '127.0.0.1',
      user_agent: 'probe/1',
    },
  ]);
  expect(await sql('select count from eco_api_usage where key_id = $1', [used.id])).toEqual([{ count: '1' }]);

  const listed = async () => (await ok(owner.api('GET', '/api/keys/list'))).keys[0];
  const { last_used_at } = await listed();
  expect(last_used_at).not.toBeNull();
  await ping(used);
  expect(await listed()).toMatchObject({ last_used_at, total_usage_count: 2 });

  await sql(`update eco_api_keys set last_used_at = last_used_at - interval '61 s' where id = $1`, [used.id]);
  await ping(used);
  expect((await listed()).last_used_at > last_used_at).toBe(true);
});

test("leads belong to the key's owner and mode", async () => {
  const scopes = ['leads.read', 'leads.write', 'contacts.read'];
  const owner = await signUp();
  const [writer, sibling, tester, stranger] = await Promise.all([
    createKey(owner, { scopes }),
    createKey(owner, { scopes }),
    createKey(owner, { scopes, test_mode: true }),
    createKey(await signUp(), { scopes }),
  ]);
  expect((await writer.api('POST', '/api/secure/leads', { name: 'Acme' })).status).toBe(201);
  expect((await writer.api('POST', '/api/secure/leads', { name: 'a\0' })).status).toBe(400);
  expect((await ok(sibling.api('GET', '/api/secure/leads'))).leads).toMatchObject([{ name: 'Acme' }]);
  expect((await ok(tester.api('GET', '/api/secure/leads'))).leads).toEqual([]);
  expect((await ok(stranger.api('GET', '/api/secure/leads'))).leads).toEqual([]);
});

test('health and readiness need no key, and an unknown route is a JSON 404', async () => {
  const api = jsonClient();
  expect(await ok(api('GET', '/api/health'))).toEqual({ status: 'ok' });
  expect(await ok(api('GET', '/api/health/ready'))).toMatchObject({
    postgres: 'up',
    redis: 'not_configured',
  });
  expect(await ok(api('GET', `${shared.redisInstanceUrl}/api/health/ready`))).toMatchObject({ redis: 'up' });
  expect(await api('GET', '/api/nothing')).toMatchObject({ status: 404, body: { code: 'NOT_FOUND' } });
});
