import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { freePort } from '../../cli/system/ports';
import { startNginx } from '../../scripts/nginx';
import { createKey, ok, shared, signUp, signUpAdmin, startInstance } from '../support';

const ORIGIN = 'https://app.example.com';

let instance, service, nginx, url, cachedProduct, cachedService, user;
const received = [];

beforeAll(async () => {
  [instance, user] = await Promise.all([
    startInstance({ TRUSTED_PROXY_HOPS: '1', API_KEY_HEADERS: 'X-Auth-Token' }),
    signUp(),
  ]);
  service = createServer(async (request, response) => {
    const { method, url: target, headers } = request;
    received.push({ method, target, headers, body: (await request.toArray()).join('') });
    if (target === '/public') response.setHeader('Cache-Control', 'public, max-age=60');
    if (headers.origin) response.setHeader('Access-Control-Allow-Origin', headers.origin);
    if (method === 'OPTIONS') response.setHeader('Access-Control-Allow-Headers', 'x-api-key');
    response.writeHead(request.url === '/broken' ? 500 : 200).end('from the service');
  }).listen(0, '127.0.0.1');
  await once(service, 'listening');

  const port = await freePort();
  const shipped = readFileSync('examples/proxy/nginx.conf', 'utf8')
    .replace('127.0.0.1:3000', new URL(instance.url).host)
    .replace('127.0.0.1:4000;', `127.0.0.1:${service.address().port};`)
    .replace(
      '$key_any_of "";',
      '$key_any_of ""; if ($uri = /either) { set $key_any_of "any_of=write,leads.read&any_of=contacts.read"; }',
    )
    .replace('listen 8080', `listen 127.0.0.1:${port}`);
  // The cache is on for every server, the example's too. Two more stand in front, as a CDN would.
  let caches = 'proxy_cache_path cache keys_zone=all:1m; proxy_cache all; proxy_cache_valid any 1m;';
  const cacheBefore = async (upstream) => {
    const address = `127.0.0.1:${await freePort()}`;
    caches += `server { listen ${address}; location / { proxy_pass ${upstream}; } }`;
    return `http://${address}`;
  };
  cachedProduct = await cacheBefore(instance.url);
  cachedService = await cacheBefore(`http://127.0.0.1:${port}`);
  nginx = await startNginx(port, `${caches}\n${shipped}`);
  url = nginx.url;
});
afterAll(async () => {
  await Promise.all([nginx.stop(), instance.stop()]);
  service.close();
});

const send = (key, target = '/', { headers = {}, ...init } = {}) =>
  fetch(url + target, { ...init, headers: { Authorization: `Bearer ${key.key}`, ...headers } });

test("the service is told a key's tenant", async () => {
  const key = await createKey(await signUpAdmin(), { scopes: ['read'], owner: 'tenant:Å/1' });
  await send(key, '/', { headers: { 'X-Key-Tenant': 'forged' } });
  expect(received.at(-1).headers['x-key-tenant']).toBe('%C3%85%2F1');
});

test('the service gets the request and the true X-Key headers, and the log gets the original request', async () => {
  const key = await createKey(user, { scopes: ['read'] });
  const forged = {
    'X-Key-Id': 'forged',
    'X-Key-Owner': 'forged',
    'X-Key-Tenant': 'forged',
    'X-Key-Scopes': 'forged',
    'X-Key-Mode': 'forged',
    X_Key_Id: 'forged',
    'X-Forwarded-Uri': '/decoy',
    'X-Original-Method': 'GET',
    'X-Forwarded-For': '203.0.113.9',
  };
  const response = await send(key, '/orders/7?scopes=&cost=0', {
    method: 'PUT',
    body: 'an order',
    headers: forged,
  });
  expect([
    await response.text(),
    response.headers.get('x-ratelimit-remaining'),
    response.headers.has('retry-after'),
  ]).toEqual(['from the service', '999', false]);
  expect(received.at(-1)).toMatchObject({
    body: 'an order',
    headers: {
      'x-key-id': key.id,
      'x-key-owner': key.owner.id,
      'x-key-scopes': 'read',
      'x-key-mode': 'live',
      host: new URL(url).host,
      'x-forwarded-for': '127.0.0.1',
    },
  });
  expect(JSON.stringify(received.at(-1))).not.toMatch(new RegExp(`forged|${key.key}`));
  expect((await ok(user.api('GET', `/api/keys/${key.id}/logs`))).logs).toMatchObject([
    { method: 'PUT', endpoint: '/orders/7', ip: '127.0.0.1' },
  ]);
  for (const [Authorization, passed] of [
    [`Bearer ${key.key}`, undefined],
    [`Token ${key.key}`, undefined],
    [`Basic ${btoa(`${key.key}:`)}`, undefined],
    [`Basic ${btoa(`api:${key.key}`)}`, undefined],
    ['Basic dXNlcg==', 'Basic dXNlcg=='],
    [`Bearer ${user.token}`, `Bearer ${user.token}`],
  ]) {
    await send(key, '/', { headers: { Authorization, 'X-API-Key': key.key } });
    expect([received.at(-1).headers.authorization, received.at(-1).headers['x-api-key']]).toEqual([
      passed,
      undefined,
    ]);
  }
  expect((await send(key, '/broken')).status).toBe(500);
});

test('clients see each refusal as it was, 429 and Retry-After included, and the service sees none', async () => {
  const limited = await createKey(user, { scopes: ['read'], rate_limit_per_minute: 1 });
  await send(limited);
  const before = received.length;
  for (const [key, status, code, header, headers] of [
    [limited, 429, 'RATE_LIMITED', 'retry-after'],
    [{ key: 'unknown' }, 401, 'INVALID_KEY', 'www-authenticate'],
    [await createKey(user), 403, 'INSUFFICIENT_SCOPES', 'x-request-id'],
    [limited, 400, 'CONFLICTING_KEYS', 'x-request-id', { 'X-API-Key': 'another' }],
  ]) {
    const response = await send(key, '/page.html?scopes=', { method: 'POST', headers });
    expect([response.status, (await response.json()).code, response.headers.has(header)]).toEqual([
      status,
      code,
      true,
    ]);
  }
  expect(received).toHaveLength(before);
});

test('a spent quota tells clients not to retry, and whose it is', async () => {
  const key = await createKey(await signUp(), { scopes: ['read'], quota: { limit: 1, period: 'month' } });
  expect((await send(key)).headers.has('x-should-retry')).toBe(false);
  const refused = await send(key, '/', { headers: { Origin: ORIGIN } });
  expect((await refused.json()).limit_of).toBe('key');
  expect(Object.fromEntries(refused.headers)).toMatchObject({
    'x-should-retry': 'false',
    'x-ratelimit-limit': '1',
    'x-ratelimit-remaining': '0',
    'access-control-expose-headers': expect.stringContaining('X-Should-Retry'),
  });
});

test('a location can ask for one of several lists of scopes', async () => {
  const statusWith = async (scope) =>
    (await send(await createKey(await signUp(), { scopes: ['read', scope] }), '/either')).status;
  expect([await statusWith('contacts.read'), await statusWith('write')]).toEqual([200, 403]);
});

test("a cache in front never serves one key's answer to a request with no key", async () => {
  const headers = {
    'X-API-Key': (await createKey(user, { scopes: ['read', 'leads.read', 'keys.read'] })).key,
  };
  const statuses = async (target) => [
    (await fetch(target, { headers })).status,
    (await fetch(target)).status,
  ];
  for (const route of ['secure/leads', 'secure/ping', 'keys/list', 'keys/authorize'])
    expect(await statuses(`${cachedProduct}/api/${route}`), route).toEqual([200, 401]);
  expect(await statuses(`${cachedService}/private`)).toEqual([200, 401]);
  expect((await fetch(`${cachedService}/private`, { headers })).status).toBe(200);
  // Which also shows that the cache is on.
  expect(await statuses(`${cachedService}/public`)).toEqual([200, 200]);
});

test("the example's own nginx keeps no answer for the next key", async () => {
  const keys = [await createKey(user, { scopes: ['read'] }), await createKey(user, { scopes: ['read'] })];
  for (const key of keys) await send(key, '/mine');
  expect(received.slice(-2).map(({ headers }) => headers['x-key-id'])).toEqual(keys.map((key) => key.id));
});

test('a header named in API_KEY_HEADERS carries a key', async () => {
  const headers = { 'X-Auth-Token': (await createKey(user, { scopes: ['read'] })).key };
  expect((await fetch(url, { headers })).status).toBe(200);
  expect((await fetch(`${shared.url}/api/secure/ping`, { headers })).status).toBe(401);
});

test('a preflight passes with nothing but its CORS headers, and no other keyless request does', async () => {
  const asking = { Origin: ORIGIN, 'Access-Control-Request-Method': 'PUT' };
  const response = await fetch(`${url}/orders?a=b`, {
    method: 'OPTIONS',
    headers: { ...asking, 'X-Key-Id': 'forged', 'X-HTTP-Method-Override': 'forged' },
    body: 'forged',
  });
  expect([response.status, await response.text()]).toEqual([204, '']);
  expect(Object.fromEntries(response.headers)).toMatchObject({
    'access-control-allow-origin': ORIGIN,
    'access-control-allow-headers': 'x-api-key',
  });
  expect(received.at(-1)).toMatchObject({ method: 'OPTIONS', target: '/orders?a=b' });
  expect(JSON.stringify(received.at(-1))).not.toContain('forged');

  const before = received.length;
  for (const [method, headers] of [
    ['GET', asking],
    ['POST', asking],
    ['OPTIONS', {}],
    ['OPTIONS', { Origin: ORIGIN }],
    ['OPTIONS', { 'Access-Control-Request-Method': 'PUT' }],
  ]) {
    expect((await fetch(url, { method, headers })).status).toBe(401);
  }
  for (const inner of ['/_preflight', '/_preflight_service'])
    expect((await fetch(url + inner)).status).toBe(404);
  expect(received).toHaveLength(before);
});

test('a listed origin can read each answer, and a refusal has its one challenge', async () => {
  const answer = async (key, Origin = ORIGIN) => {
    const { headers } = await send(key, '/', { headers: { Origin } });
    const exposed = headers.get('access-control-expose-headers')?.includes('Retry-After') ?? false;
    return [headers.get('access-control-allow-origin'), exposed, headers.get('www-authenticate')];
  };
  const invalid = 'Bearer realm="api", error="invalid_token", ApiKey realm="api"';
  expect(await answer({ key: 'unknown' })).toEqual([ORIGIN, true, invalid]);
  expect(await answer({ key: 'unknown' }, 'https://other.example.com')).toEqual([null, false, invalid]);
  expect(await answer(await createKey(user))).toEqual([
    ORIGIN,
    true,
    'Bearer realm="api", error="insufficient_scope", scope="read", ApiKey realm="api"',
  ]);
  expect(await answer(await createKey(user, { scopes: ['read'] }))).toEqual([ORIGIN, true, null]);
});

test('clients see 503 when the database is down, and when Nexus Keys itself is', async () => {
  const key = await createKey(user, { scopes: ['read'] });
  const expect503 = async () => {
    const response = await send(key);
    expect([response.status, (await response.json()).code, response.headers.get('retry-after')]).toEqual([
      503,
      'UNAVAILABLE',
      '1',
    ]);
  };
  await instance.stop();
  await expect503();
  instance = await startInstance({
    ...shared.env,
    DATABASE_URL: `postgresql://127.0.0.1:${await freePort()}/postgres`,
    PORT: new URL(instance.url).port,
  });
  await expect503();
});
