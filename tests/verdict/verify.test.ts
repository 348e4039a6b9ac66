import { closeConnections, verifyKey } from '@nexus/auth';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createKey, inParallel, jsonClient, ok, ping, shared, signUp, signUpAdmin, tally } from '../support';

let admin, service, user;
beforeAll(async () => {
  [admin, user] = await Promise.all([signUpAdmin(), signUp()]);
  service = await createKey(admin, { owner: 'system', scopes: ['keys.verify'], rate_limit_per_minute: 1 });
});
afterAll(closeConnections);

const verify = (body) => service.api('POST', '/api/keys/verify', body);
const logsOf = async (key) => (await ok(admin.api('GET', `/api/keys/${key.id}/logs`))).logs;

test('200: the verdict and the log are about the end client', async () => {
  const key = await createKey(user, {
    scopes: ['read'],
    allowed_ips: ['203.0.113.0/24'],
    metadata: { plan: 'pro' },
  });
  const client = {
    key: `ApiKey ${key.key}`,
    scopes: ['read'],
    ip: '::ffff:203.0.113.9',
    method: 'put',
    endpoint: `/a\0b/${key.key}?c=d`,
    userAgent: 'phone',
  };
  expect(await ok(verify(client))).toMatchObject({
    valid: true,
    code: 'VALID',
    key: { id: key.id, owner: key.owner, metadata: { plan: 'pro' } },
    rate_limit: { limit: 1000, remaining: 999 },
  });
  expect(await logsOf(key)).toMatchObject([
    {
      ip: '203.0.113.9',
      method: 'PUT',
      endpoint: `/a b/${key.id}.[redacted]`,
      user_agent: 'phone',
      status_code: 200,
    },
  ]);
  expect((await logsOf(service))[0]).toMatchObject({ ip: '127.0.0.1', endpoint: '/api/keys/verify' });
});

test('200: a refusal is a verdict, and says nothing about the key', async () => {
  const { key } = await createKey(user, { allowed_ips: ['127.0.0.1'] });
  for (const [body, code, status] of [
    [{ key: '' }, 'MISSING_KEY', 401],
    [{ key: 'a\0' }, 'INVALID_KEY', 401],
    // The service's own address must not stand in for a client's.
    [{ key }, 'IP_NOT_ALLOWED', 403],
    [{ key, ip: '127.0.0.1', scopes: ['read'] }, 'INSUFFICIENT_SCOPES', 403],
    [{ key, mode: 'test' }, 'WRONG_MODE', 401],
  ]) {
    const verdict = await ok(verify(body));
    expect([verdict.valid, verdict.code, verdict.status, verdict.key]).toEqual([
      false,
      code,
      status,
      undefined,
    ]);
  }
});

test("200: it shares the key's limit and quota with routes, and spends none of the service's limit", async () => {
  const key = await createKey(user, { rate_limit_per_minute: 10, quota: { limit: 9, period: 'lifetime' } });
  await ping(key);
  const verdicts = await inParallel(30, () => ok(verify({ key: key.key, cost: 2 })));
  expect(tally(verdicts.map((verdict) => verdict.code))).toEqual({
    VALID: 4,
    QUOTA_EXCEEDED: 5,
    RATE_LIMITED: 21,
  });
  expect((await ping(service)).status).toBe(200);
});

test('400, 401, 403: a bad question, no service key, or one without keys.verify', async () => {
  for (const body of [
    {},
    { key: 1 },
    { key: 'a', ip: 'here' },
    { key: 'a', cost: -1 },
    { key: 'a', scope: 'read' },
  ]) {
    expect((await verify(body)).status).toBe(400);
  }
  const statuses = [jsonClient(), admin.api, (await createKey(user)).api].map(
    async (api) => (await api('POST', '/api/keys/verify', { key: 'a' })).status,
  );
  expect(await Promise.all(statuses)).toEqual([401, 401, 403]);
});

test('verifyKey takes a request or a bare key', async () => {
  const key = await createKey(user, { scopes: ['read'], allowed_ips: ['203.0.113.9'] });
  const request = new Request('http://localhost/reports', {
    headers: { Authorization: key.key, 'X-Nexus-Peer': '203.0.113.9' },
  });
  expect((await verifyKey(request)).code).toBe('IP_NOT_ALLOWED');
  expect(await verifyKey(request, { scopes: ['read'], ip: '203.0.113.9' })).toMatchObject({
    valid: true,
    key: { id: key.id },
  });
  expect(await verifyKey(key.key, { scopes: ['write'], ip: '203.0.113.9' })).toMatchObject({
    valid: false,
    status: 403,
  });
  expect((await verifyKey(undefined, ['read'])).code).toBe('MISSING_KEY');
  await expect(verifyKey(key.key, { scope: 'read' })).rejects.toThrow('scope');
  expect(await logsOf(key)).toHaveLength(3);
});

test('forward-auth answers any method like a protected route, and names the key', async () => {
  const key = await createKey(user, { scopes: ['read', 'write'] });
  for (const method of ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']) {
    const { status, headers } = await key.api(method, '/api/keys/authorize?scopes=write,read');
    expect({ status, ...Object.fromEntries(headers) }).toMatchObject({
      status: 200,
      'x-key-id': key.id,
      'x-key-owner': key.owner.id,
      'x-key-scopes': 'read,write',
    });
  }
  const refused = await key.api('GET', '/api/keys/authorize?scopes=read,admin');
  expect([refused.status, refused.headers.has('x-key-id')]).toEqual([403, false]);
  // A slip in the proxy's configuration must not open the service to every key.
  for (const query of ['scope=admin', 'scopes=admin&scopes=read', 'scopes=é€'])
    expect((await key.api('GET', `/api/keys/authorize?${query}`)).status).toBe(400);
});

test('forward-auth takes alternatives, beside its scopes', async () => {
  const key = await createKey(user, { scopes: ['read', 'leads.read'] });
  for (const [query, status] of Object.entries({
    'any_of=read,write&any_of=leads.read': 200,
    'any_of=read,leads.read&anyOf=write': 200,
    'any_of=read,write&any_of=contacts.read': 403,
    'any_of=write&any_of=': 403,
    'scopes=write&any_of=read': 403,
    'scopes=read&any_of=': 200,
    'any_of=read,': 400,
    [Array(101).fill('any_of=read').join('&')]: 400,
  })) {
    const response = await fetch(`${shared.url}/api/keys/authorize?${query}`, {
      headers: { 'X-API-Key': key.key },
    });
    expect(response.status, query).toBe(status);
  }
});
