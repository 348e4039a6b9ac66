import { randomUUID } from 'node:crypto';
import { createNexusKeys, sql as kysely } from '@nexus/auth';
import { decodeJwt } from 'jose';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { inParallel, shared, signUp, sql, statusesOf } from '../support';
import { createCustomer, limit } from '../support/plans';

const open = (options = {}) =>
  createNexusKeys({ apiKeyRole: 'eco_key_holder', logLevel: 'silent', ...options });
const nexus = open();
afterAll(nexus.close);

const echo = (_, key) => Response.json(key);
const routeFor = (session, scopes = [], options = {}, handler = echo, on = nexus) =>
  on.requireScopes(scopes, { ...options, session: typeof session === 'function' ? session : () => session })(
    handler,
  );

async function call(route, headers = {}, method = 'GET') {
  const response = await route(new Request('https://app.example.com/chat', { method, headers }));
  return { ...(await response.json()), status: response.status, headers: response.headers };
}

test.each([
  ['minute', false],
  ['month', false],
  ['minute', true],
])(
  '100 a %s admits exactly 100 of 200 keys and sessions on two instances (Redis: %s)',
  async (per, redis) => {
    const instances = [0, 1].map(() => open({ redisUrl: redis ? shared.redisUrl : null }));
    for (const each of instances) onTestFinished(each.close);
    const { id, owner, newKey, usage } = await createCustomer(nexus, [limit(100, per)]);
    const { key } = await newKey();
    const routes = instances.map((on) => routeFor({ owner }, [], {}, echo, on));
    const answers = inParallel(200, (nth) => call(routes[nth % 2], nth & 2 ? { 'X-API-Key': key } : {}));
    expect(await statusesOf(answers)).toEqual({ 200: 100, 429: 100 });
    expect(await usage('requests')).toBe(100);
    expect(
      await sql(`select from eco_request_logs where owner_id = $1 and outcome = 'VALID'`, [id]),
    ).toHaveLength(100);
  },
);

test('a session shows as such in the log and in usage, and is no key', async () => {
  const owner = `tenant:${randomUUID()}`;
  const { keys, requests, owners, audit } = nexus.as(owner);
  const route = routeFor({ owner, actor: 'ada@example.com' });
  const session = await call(route);
  expect(session).toMatchObject({ status: 200, via: 'session', id: null, name: 'ada@example.com' });
  expect((await keys.list()).keys).toEqual([]);
  expect((await audit.list()).events).toMatchObject([{ key_id: null, changes: { via: 'session' } }]);

  const { id, key } = await keys.create({ name: 'Key', scopes: [] });
  expect(await call(route, { 'X-API-Key': key })).toMatchObject({ via: 'key', id });
  expect((await requests.list()).requests.map(({ via, key_id }) => [via, key_id])).toEqual([
    ['key', id],
    ['session', null],
  ]);
  expect((await requests.list({ via: 'session' })).requests).toMatchObject([{ id: session.request_id }]);
  expect(await requests.overview()).toMatchObject({ admitted: 2, sessions: 1, keys: [{ id, count: 1 }] });
  expect((await owners.usage({ owner })).total).toBe(2);
});

test('only a request with no key is asked about, and an access token is none', async () => {
  const user = await signUp();
  const find = vi.fn(() => ({ owner: `user:${user.id}` }));
  const route = routeFor(find);
  for (const headers of [
    { 'X-API-Key': 'wrong' },
    { Authorization: 'Bearer wrong' },
    { 'X-API-Key': user.token },
  ])
    expect((await call(route, headers)).code).toBe('INVALID_KEY');
  expect(find).not.toHaveBeenCalled();

  const bearer = { Authorization: `Bearer ${user.token}` };
  expect((await call(route, bearer)).owner).toMatchObject({ type: 'user', user_id: user.id });
  for (const nobody of [undefined, null, false])
    expect(await call(routeFor(nobody), bearer)).toMatchObject({ status: 401, code: 'MISSING_KEY' });

  await sql(`update auth.users set banned_until = 'infinity' where id = $1`, [user.id]);
  expect(await call(route)).toMatchObject({ status: 401, code: 'OWNER_INACTIVE' });
});

test("a session is held to its scopes, the route's rules, and its owner's plan and standing", async () => {
  const { owner } = await createCustomer(nexus, [], { scopes: ['read', 'admin'] });
  const codeOf = async (...args) => (await call(routeFor(...args))).code;
  expect((await call(routeFor({ owner }, ['read']))).scopes).toEqual(['read']);
  expect(await codeOf({ owner }, ['write'])).toBe('INSUFFICIENT_SCOPES');
  expect(await codeOf({ owner: `tenant:${randomUUID()}` }, ['admin'])).toBe('INSUFFICIENT_SCOPES');
  expect(await codeOf({ owner, scopes: [] }, ['read'])).toBe('INSUFFICIENT_SCOPES');
  expect(await codeOf({ owner }, [], { owner: 'user' })).toBe('WRONG_OWNER');
  await nexus.admin.owners.update({ owner, enabled: false });
  expect(await codeOf({ owner })).toBe('OWNER_INACTIVE');
});

test('a session reserves, settles, spends credits and queries as a key does', async () => {
  const { owner, usage, topUp } = await createCustomer(nexus, [limit(0, 'month', 'tokens')]);
  const route = routeFor({ owner }, [], { spend: { tokens: 50 } }, async (_, key) => {
    await nexus.settle(key, { tokens: 20 });
    const query = kysely`select current_user, eco_key.tenant_id()`;
    const [row] = (await nexus.withKeyOwner(key, (db) => query.execute(db))).rows;
    return Response.json({ ...row, claims: decodeJwt(await nexus.accessTokenFor(key)).eco_key });
  });
  expect((await call(route)).code).toBe('QUOTA_EXCEEDED');
  await topUp('tokens', 60);
  const tenant_id = owner.slice('tenant:'.length);
  expect(await call(route)).toMatchObject({
    current_user: 'eco_key_holder',
    tenant_id,
    claims: { tenant_id },
  });
  expect(await usage('tokens')).toBe(20);
});

test('a cross-site write cannot use a session, though it can a key', async () => {
  const { owner, newKey } = await createCustomer(nexus, []);
  const [route, foreign] = [routeFor({ owner }), { Origin: 'https://other.example.com' }];
  expect(await call(route, foreign, 'POST')).toMatchObject({ status: 403, code: 'CROSS_SITE' });
  expect((await call(route, { 'Sec-Fetch-Site': 'same-site' }, 'DELETE')).code).toBe('CROSS_SITE');
  expect((await call(route, foreign)).status).toBe(200);
  expect((await call(route, { Origin: 'https://app.example.com' }, 'POST')).status).toBe(200);
  expect((await call(route, { ...foreign, 'X-API-Key': (await newKey()).key }, 'POST')).status).toBe(200);
});

test.each([
  () => Promise.reject(new Error('The app is broken')),
  () => true,
  () => ({ owner: 'acme' }),
  () => ({ owner: 'tenant:undefined' }),
  () => ({ owner: 'tenant:acme', scope: ['read'] }),
])("a fault in the app's function admits nobody: %s", async (find) => {
  expect(await call(routeFor(find))).toMatchObject({ status: 500, code: 'INTERNAL' });
});
