import { randomUUID } from 'node:crypto';
import { createNexusKeys, NexusError } from '@nexus/auth';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { createKey, createOrg, ok, signUpAdmin, sqlAs, verdictOf } from '../support';
import { mountedApi } from '../support/mounted';

const nexus = createNexusKeys({ logLevel: 'silent' });
afterAll(nexus.close);

let owner, grant;
beforeEach(() => {
  owner = `tenant:${randomUUID()}`;
  grant = { owner, role: 'admin', actor: 'lead@example.com' };
});
const NEW_KEY = { name: 'CI', scopes: ['read'] };
const totalKeys = async () => (await nexus.as(owner).keys.list()).total;

test('authorize is asked on every request, with the owner from its query, path or body, and can read the body', async () => {
  const seen = [];
  const api = mountedApi(nexus, async (request, asked) => (seen.push([asked, await request.text()]), grant));
  const key = await ok(api('POST', '/api/keys/generate', { ...NEW_KEY, owner }));
  await ok(api('GET', `/api/keys/${key.id}/logs?owner=${owner}`));
  await ok(api('GET', `/api/owners/${encodeURIComponent(owner)}`));
  await ok(api('GET', '/api/keys/list'));
  expect(seen).toEqual([
    [owner, JSON.stringify({ ...NEW_KEY, owner })],
    [owner, ''],
    [owner, ''],
    [undefined, ''],
  ]);
  expect(key).toMatchObject({ created_by: grant.actor, owner: { type: 'tenant' } });
  expect((await ok(api('GET', '/api/audit-logs'))).events).toMatchObject([{ user_email: grant.actor }]);
});

test('a request that names any other owner, anywhere, is 404', async () => {
  const api = mountedApi(nexus, grant);
  const other = await nexus.as(`${owner}2`).keys.create(NEW_KEY);
  for (const named of [`${owner}2`, other.owner.id, 'system', 'all', `user:${randomUUID()}`]) {
    for (const [method, path, body] of [
      ['GET', `/api/keys/list?owner=${named}`],
      ['GET', `/api/scopes?owner=${owner}&owner=${named}`],
      ['GET', `/api/owners/${named}?owner=${owner}`],
      ['POST', `/api/keys/generate?owner=${owner}`, { ...NEW_KEY, owner: named }],
    ]) {
      expect((await api(method, path, body)).status, path).toBe(404);
    }
  }
  expect((await ok(api('GET', `/api/audit-logs?key_id=${other.id}`))).events).toEqual([]);
  expect(await totalKeys()).toBe(0);
});

test("for a user it serves that user's own keys, not their organizations', and never an admin's", async () => {
  const user = await signUpAdmin();
  const orgKey = await createKey(user, { owner: (await createOrg(user)).id });
  const api = mountedApi(nexus, { owner: `user:${user.id}`, role: 'admin' });
  expect((await api('GET', `/api/keys/${orgKey.id}`)).status).toBe(404);
  expect((await api('POST', '/api/keys/generate', { name: 'x', scopes: ['admin'] })).status).toBe(403);
  expect((await ok(api('POST', '/api/keys/generate', NEW_KEY))).owner.label).toBe(user.email);
});

test.each([
  ['throws', () => Promise.reject(new Error('secret detail'))],
  ['throws one of our errors', () => Promise.reject(new NexusError(403, 'FORBIDDEN', 'secret detail'))],
  ['gives no role', () => ({ owner })],
  ['gives an unknown role', () => ({ owner, role: 'owner' })],
  ['misspells scopes', () => ({ ...grant, scope: [] })],
  ['says true', () => true],
])('if authorize %s, the answer is a bare 500 and nothing changes', async (_, authorize) => {
  const { status, body } = await mountedApi(nexus, authorize)('POST', '/api/keys/generate', NEW_KEY);
  expect([status, body]).toEqual([500, { error: 'Internal server error', code: 'INTERNAL' }]);
  expect(await totalKeys()).toBe(0);
});

test('bad input gets a 4xx that names it, but only once the caller is known', async () => {
  const api = mountedApi(nexus, grant);
  for (const [status, cause, ...request] of [
    [400, 'valid JSON', 'POST', '/api/keys/generate', '{'],
    [413, '64 KiB', 'POST', '/api/keys/generate', { name: 'x'.repeat(70_000) }],
    [400, 'expires', 'POST', '/api/keys/generate', { ...NEW_KEY, expires: 1 }],
    [400, 'printable', 'GET', '/api/keys/list?owner=tenant:%0A'],
  ]) {
    expect(await api(...request)).toMatchObject({ status, body: { error: expect.stringContaining(cause) } });
    const { status: refused, headers } = await mountedApi(nexus, null)(...request);
    expect([refused, headers.has('www-authenticate'), headers.has('x-request-id')]).toEqual([
      401,
      true,
      true,
    ]);
  }
  expect((await api('GET', '/api/keys/%E0')).status).toBe(400);
  expect((await api('GET', '/api/keys/generate')).status).toBe(405);
  expect(
    (await mountedApi(nexus, { ...grant, owner: 'tenant:' })('GET', '/api/scopes')).body.error,
  ).toContain('printable');
  expect(() => nexus.handlers({ basePath: 'api', authorize: () => null })).toThrow('basePath');
});

test.each([
  [403, { Origin: 'https://evil.example' }],
  [403, { Origin: 'null' }],
  [403, { Origin: 'https://docs.example.com', 'Sec-Fetch-Site': 'same-site' }],
  [403, { 'Sec-Fetch-Site': 'cross-site' }],
  [200, { Origin: 'https://app.example.com', 'Sec-Fetch-Site': 'same-origin' }],
  [200, { Origin: 'https://www.example.com', 'X-Forwarded-Host': 'www.example.com' }],
  [200, {}],
])('a write gets %d with %j', async (status, headers) => {
  const api = mountedApi(nexus, grant, headers);
  expect((await api('POST', '/api/keys/generate', NEW_KEY)).status).toBe(status);
  expect((await ok(api('GET', '/api/keys/list'))).total).toBe(status === 200 ? 1 : 0);
});

test('scopes bound what a person can create, edit, enable or rotate, but not what they can stop', async () => {
  const api = mountedApi(nexus, { ...grant, scopes: ['read', 'admin'] });
  const weak = await ok(api('POST', '/api/keys/generate', NEW_KEY));
  const strong = await nexus.as(owner).keys.create({ name: 'Strong', scopes: ['read', 'write'] });
  await ok(api('PATCH', `/api/keys/${strong.id}`, { name: 'Renamed', enabled: false }));
  for (const request of [
    ['POST', '/api/keys/generate', { name: 'x', scopes: ['write'] }],
    ['POST', '/api/keys/generate', { name: 'x', scopes: ['admin'] }],
    ['PATCH', `/api/keys/${weak.id}`, { scopes: ['read', 'write'] }],
    ['PATCH', `/api/keys/${strong.id}`, { enabled: true }],
    ['POST', '/api/keys/rotate', { key_id: strong.id }],
  ]) {
    expect((await api(...request)).status, JSON.stringify(request)).toBe(403);
  }
  await ok(api('POST', '/api/keys/revoke', { key_id: strong.id }));
  expect(await verdictOf(strong)).toBe('KEY_REVOKED');

  const offered = async (each, path) => (await ok(each('GET', path))).scopes.map(({ name }) => name);
  for (const path of ['/api/scopes', '/api/keys/options']) {
    expect(await offered(api, path)).toEqual(['read']);
    expect(await offered(mountedApi(nexus, grant), path)).not.toContain('admin');
  }
  expect((await api('POST', '/api/keys/generate', { name: 'x', scopes: ['nope'] })).body.error).toMatch(
    /choices are: read$/,
  );
});

test('row-level security holds a member to reading and an admin to one tenant, with no handler in the way', async () => {
  const [key, other] = [
    await nexus.as(owner).keys.create(NEW_KEY),
    await nexus.as(`${owner}2`).keys.create(NEW_KEY),
  ];
  await nexus.verifyKey(key.key);
  const people = { member: [key, false], admin: [key, true], outsider: [other, true] };
  for (const [text, allowed] of [
    ['select from eco_api_keys where eco_id = $1', ['member', 'admin']],
    ['select from eco_identities where eco_id = $1', ['member', 'admin']],
    ['select from eco_request_logs where owner_id = $1', ['member', 'admin']],
    ['select from eco_audit_events where owner_id = $1', ['member', 'admin']],
    [`update eco_api_keys set name = 'x' where eco_id = $1`, ['admin']],
    ['delete from eco_api_keys where eco_id = $1', ['admin']],
    [
      `insert into eco_api_keys (id, eco_id, key_hash, name) values ('eco_api_${'z'.repeat(22)}', $1, repeat('9', 64), 'x')`,
      ['admin'],
    ],
    ['update eco_identities set enabled = true where eco_id = $1', []],
    ['select eco_private.delete_owner($1)', []],
  ]) {
    const can = [];
    for (const [name, [{ owner: own }, writes]] of Object.entries(people)) {
      const denied = (error) => (expect(error.code).toBe('42501'), { rowCount: 0 });
      const { rowCount } = await sqlAs('eco_app', { delegate: { owner: own.id, writes } }, text, [
        key.owner.id,
      ]).catch(denied);
      if (rowCount > 0) can.push(name);
    }
    expect(can, text).toEqual(allowed);
  }
});
