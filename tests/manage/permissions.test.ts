import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { listOperations } from '../../lib/manage/operations/table';
import { createKey, createOrg, jsonClient, ok, signUp } from '../support';
import { assembleCast, createIdleWebhook, PERMITTED } from '../support/cast';
import { mountedApi } from '../support/mounted';
import { functionsAsApi } from '../support/server-functions';

const nexus = createNexusKeys();
afterAll(nexus.close);

let cast, actors, delegates, admin, outsider;
beforeAll(async () => {
  cast = await assembleCast();
  actors = { signedOut: { api: jsonClient() }, ...cast.people, ...cast.keys };
  ({ admin } = cast.people);
  outsider = await signUp();
  const owners = {
    ...cast.owners,
    ...Object.fromEntries(PEOPLE.map((name) => [name, `user:${cast.people[name].id}`])),
  };
  const functions = Object.entries(owners).map(([name, owner]) => [`as ${name}`, nexus.as(owner)]);
  delegates = Object.fromEntries(
    [...functions, ['operator', nexus.admin]].map(([name, each]) => [name, { api: functionsAsApi(each) }]),
  );
});

const PEOPLE = ['stranger', 'owner', 'member', 'orgAdmin', 'admin'];
const ADMINS = ['admin', 'systemAdminKey'];

/** Something new for each actor to act on. `request(thing)` gives the path and body. */
const onKey = (route, need, request) =>
  Object.keys(PERMITTED).map((owner) => ({
    route,
    on: `a ${owner} key`,
    request,
    allowed: PERMITTED[owner][need],
    sees: PERMITTED[owner].read,
    make: () => createKey(admin, { owner: cast.owners[owner] }),
  }));

// That the system exists is no secret, so naming it is refused rather than not found.
const onOwner = (route, need, request) =>
  Object.keys(PERMITTED).map((owner) => ({
    route,
    on: `the ${owner} owner`,
    request,
    allowed: PERMITTED[owner][need],
    sees: owner === 'system' ? undefined : PERMITTED[owner].read,
    make: () => ({ owner: cast.owners[owner] }),
  }));

// An organization's members do not see its webhooks. Sending to a disabled one is a 409 for whoever may send.
const notMembers = (names) => names.filter((name) => name !== 'member');
const onWebhook = (method, part, { body, success } = {}) =>
  Object.entries(PERMITTED).map(([owner, { read, write }]) => ({
    route: `${method} /api/webhooks/{id}${part}`,
    on: `a ${owner} webhook`,
    success,
    allowed: notMembers(method === 'GET' ? read : write),
    sees: notMembers(read),
    make: () => createIdleWebhook(admin, cast.owners[owner]),
    request: ({ id, delivery }) => [`/api/webhooks/${id}${part.replace('{delivery_id}', delivery)}`, body],
  }));

const forAdmins = (row) => ({ ...row, on: `${row.on}, as an admin,`, allowed: ADMINS });

const members = () => `/api/orgs/${cast.owners.org}/members`;
const onOrg = { on: 'the org', sees: ['member', 'orgAdmin', 'admin'] };
const newScope = async () => {
  const name = randomUUID();
  await ok(admin.api('POST', '/api/scopes', { name }));
  return { name };
};

const TABLE = [
  ...onOwner('POST /api/keys/generate', 'write', ({ owner }) => [
    '/api/keys/generate',
    { owner, name: randomUUID(), scopes: [] },
  ]),
  ...onOwner('GET /api/keys/list', 'read', ({ owner }) => [`/api/keys/list?owner=${owner}`]),
  ...onOwner('GET /api/audit-logs', 'audit', ({ owner }) => [`/api/audit-logs?owner=${owner}`]),
  ...['overview', 'requests'].flatMap((part) => [
    ...onOwner(`GET /api/${part}`, 'read', ({ owner }) => [`/api/${part}?owner=${owner}`]),
    { route: `GET /api/${part}`, on: 'everyone', allowed: ADMINS, request: () => [`/api/${part}?owner=all`] },
  ]),
  ...onOwner('GET /api/keys/options', 'read', ({ owner }) => [`/api/keys/options?owner=${owner}`]),
  ...onOwner('GET /api/owners/{owner}', 'read', ({ owner }) => [`/api/owners/${owner}`]),
  ...onOwner('PATCH /api/owners/{owner}', 'read', ({ owner }) => [
    `/api/owners/${owner}`,
    { enabled: true },
  ]).map(forAdmins),
  ...onOwner('GET /api/owners/{owner}/usage', 'read', ({ owner }) => [`/api/owners/${owner}/usage`]),
  ...onOwner('GET /api/owners/{owner}/credits', 'read', ({ owner }) => [`/api/owners/${owner}/credits`]).map(
    forAdmins,
  ),
  ...onOwner('POST /api/owners/{owner}/credits', 'read', ({ owner }) => [
    `/api/owners/${owner}/credits`,
    { meter: 'unused', amount: 1, idempotency_key: randomUUID() },
  ]).map(forAdmins),
  ...onOwner('POST /api/owners/{owner}/spend', 'read', ({ owner }) => [
    `/api/owners/${owner}/spend`,
    { spend: { unused: 1 }, idempotency_key: randomUUID() },
  ]).map(forAdmins),
  ...onOwner('PUT /api/owners/{owner}/budgets', 'write', ({ owner }) => [
    `/api/owners/${owner}/budgets`,
    { budgets: [{ meter: 'unused', limit: Date.now(), per: 'day' }] },
  ]),
  { route: 'GET /api/plans', allowed: ADMINS, request: () => ['/api/plans'] },
  {
    route: 'PUT /api/plans/{name}',
    allowed: ADMINS,
    request: () => [`/api/plans/${randomUUID()}`, { limits: [] }],
  },
  {
    route: 'DELETE /api/plans/{name}',
    allowed: ADMINS,
    make: () => nexus.admin.plans.put({ name: randomUUID(), limits: [] }),
    request: ({ name }) => [`/api/plans/${name}`],
  },
  { route: 'GET /api/owners', allowed: ADMINS, request: () => ['/api/owners'] },
  {
    route: 'DELETE /api/owners/{owner}',
    on: 'a new org',
    allowed: ['orgAdmin', ...ADMINS],
    sees: ['member'],
    make: async () => ({ org: await createOrg(cast.people.orgAdmin, cast.people.member) }),
    request: ({ org }) => [`/api/owners/${org.id}`],
  },
  {
    route: 'POST /api/owners/{owner}/erase',
    on: 'a new org',
    allowed: ADMINS,
    sees: ['member', 'orgAdmin'],
    make: async () => ({ org: await createOrg(cast.people.orgAdmin, cast.people.member) }),
    request: ({ org }) => [`/api/owners/${org.id}/erase`],
  },
  ...onKey('GET /api/keys/{id}', 'read', ({ id }) => [`/api/keys/${id}`]),
  ...['logs', 'usage', 'sources'].flatMap((part) =>
    onKey(`GET /api/keys/{id}/${part}`, 'read', ({ id }) => [`/api/keys/${id}/${part}`]),
  ),
  ...onKey('PATCH /api/keys/{id}', 'write', ({ id }) => [`/api/keys/${id}`, { enabled: false }]),
  ...onKey('DELETE /api/keys/{id}', 'write', ({ id }) => [`/api/keys/${id}`]),
  ...onKey('POST /api/keys/revoke', 'write', ({ id }) => ['/api/keys/revoke', { key_id: id }]),
  ...onKey('POST /api/keys/rotate', 'write', ({ id }) => ['/api/keys/rotate', { key_id: id }]),
  {
    route: 'GET /api/keys/list',
    on: 'everyone',
    allowed: ADMINS,
    request: () => ['/api/keys/list?owner=all'],
  },
  {
    route: 'GET /api/audit-logs',
    on: 'everyone',
    allowed: ['admin', 'auditKey'],
    request: () => ['/api/audit-logs?owner=all'],
  },
  {
    route: 'GET /api/audit-logs/failures',
    allowed: ['admin', 'auditKey'],
    request: () => ['/api/audit-logs/failures'],
  },
  ...onOwner('GET /api/webhooks', 'read', ({ owner }) => [`/api/webhooks?owner=${owner}`]).map((row) => ({
    ...row,
    allowed: notMembers(row.allowed),
  })),
  ...onOwner('POST /api/webhooks', 'write', ({ owner }) => [
    '/api/webhooks',
    { owner, url: 'https://hook.invalid', enabled: false },
  ]),
  ...onWebhook('GET', ''),
  ...onWebhook('GET', '/deliveries'),
  ...onWebhook('DELETE', ''),
  ...onWebhook('PATCH', '', { body: { description: 'Changed' } }),
  ...onWebhook('POST', '/rotate-secret'),
  ...onWebhook('POST', '/test', { success: 409 }),
  ...onWebhook('POST', '/deliveries/{delivery_id}/resend', { success: 409 }),
  { route: 'GET /api/me', allowed: PEOPLE, request: () => ['/api/me'] },
  { route: 'GET /api/orgs', allowed: PEOPLE, request: () => ['/api/orgs'] },
  { route: 'POST /api/orgs', allowed: PEOPLE, request: () => ['/api/orgs', { name: randomUUID() }] },
  { route: 'GET /api/orgs/{id}/members', ...onOrg, allowed: onOrg.sees, request: () => [members()] },
  {
    route: 'POST /api/orgs/{id}/members',
    ...onOrg,
    allowed: ['orgAdmin', 'admin'],
    request: () => [members(), { email: outsider.email }],
  },
  {
    route: 'DELETE /api/orgs/{id}/members/{member_id}',
    ...onOrg,
    allowed: ['orgAdmin', 'admin'],
    make: async () => ({ member: await ok(admin.api('POST', members(), { email: outsider.email })) }),
    request: ({ member }) => [`${members()}/${member.id}`],
  },
  { route: 'GET /api/scopes', allowed: 'whoever has the scope', request: () => ['/api/scopes'] },
  { route: 'POST /api/scopes', allowed: ADMINS, request: () => ['/api/scopes', { name: randomUUID() }] },
  {
    route: 'PATCH /api/scopes/{name}',
    allowed: ADMINS,
    make: newScope,
    request: ({ name }) => [`/api/scopes/${name}`, { includes: [] }],
  },
  {
    route: 'DELETE /api/scopes/{name}',
    allowed: ADMINS,
    make: newScope,
    request: ({ name }) => [`/api/scopes/${name}`],
  },
].map((row) => ({ on: 'anything', ...row }));

/** The scope that a key needs, stated here again so that a route cannot quietly ask for less. */
function scopeOf(route) {
  if (/\/api\/(orgs|me)/.test(route)) return null;
  if (route.includes('/api/audit-logs')) return 'audit.read';
  return route.startsWith('GET') ? 'keys.read' : 'keys.write';
}

/** Whose powers each set of server functions has. Acting for an admin gives a stranger's. */
const STANDS_AS = { 'as admin': 'stranger', 'as personal': 'owner', 'as org': 'orgAdmin', operator: 'admin' };

function expectedStatus(row, name) {
  const { route, on, allowed, sees, success = 200 } = row;
  if (name in delegates) {
    if (route === 'POST /api/orgs' && ['as org', 'as system', 'operator'].includes(name)) return 403;
    if (name === 'as org' && on === 'a new org') return 404;
    if (name === 'as system')
      return on.includes('system') ? (allowed === ADMINS ? 403 : success) : expectedStatus(row, 'stranger');
    return expectedStatus(row, STANDS_AS[name] ?? name.slice('as '.length));
  }
  if (name === 'signedOut') return 401;
  if (name in cast.keys && route.endsWith('/budgets')) return 403;
  if (name in cast.keys && !cast.keys[name].scopes.includes(scopeOf(route))) return 403;
  if (!Array.isArray(allowed) || allowed.includes(name)) return success;
  return !sees || sees.includes(name) ? 403 : 404;
}

test('the table has every management route', () => {
  const routes = listOperations()
    .map(({ operation }) => operation)
    .filter((operation) => 'scope' in operation)
    .map(({ method, path }) => `${method} /api${path}`);
  expect(new Set(TABLE.map((row) => row.route))).toEqual(new Set(routes));
});

test.each(TABLE)('$route on $on is open to just those who may', async (row) => {
  const [method] = row.route.split(' ');
  const [got, expected] = [{}, {}];
  const made = [];
  // Removed as soon as they are done with, to stay inside the owner's allowances.
  async function tidy() {
    for (const { id } of made.splice(0)) {
      const kind = { eco_api: 'keys', eco_whk: 'webhooks' }[id?.slice(0, 7)];
      if (kind) await admin.api('DELETE', `/api/${kind}/${id}`);
    }
  }
  for (const [name, actor] of Object.entries({ ...actors, ...(row.route !== 'GET /api/me' && delegates) })) {
    if (made.length === 0) made.push((await row.make?.()) ?? {});
    const { status, body } = await actor.api(method, ...row.request(made[0]));
    got[name] = status;
    expected[name] = expectedStatus(row, name);
    if (status === 200 && method !== 'GET') {
      made.push(body);
      await tidy();
    }
  }
  await tidy();
  expect(got).toEqual(expected);
});

const MOUNTED =
  /^(\w+ \/api\/keys\/|PUT .*\/budgets$|GET \/api\/(scopes|audit-logs|owners\/\{owner\}(\/usage)?)$)/;
const firstOfEach = [...new Map(TABLE.toReversed().map((row) => [row.route, row])).values()];

test.each(firstOfEach)(
  "behind handlers(), $route is open to just the tenant's people who may",
  async (row) => {
    const [method] = row.route.split(' ');
    const owner = `tenant:${randomUUID()}`;
    const { id } = await nexus.as(owner).keys.create({ name: 'Theirs', scopes: [] });
    const thing = { id, owner, org: { id: owner }, member: { id }, name: 'read', delivery: randomUUID() };
    const people = {
      nobody: null,
      outsider: { owner: `${owner}2`, role: 'admin' },
      member: { owner, role: 'member' },
      admin: { owner, role: 'admin' },
    };
    const got = {};
    for (const [name, grant] of Object.entries(people)) {
      got[name] = (await mountedApi(nexus, grant)(method, ...row.request(thing))).status;
    }
    if (!MOUNTED.test(row.route))
      return expect(Object.values(got).filter((status) => ![404, 405].includes(status))).toEqual([]);
    const outsider = row.route === 'GET /api/scopes' ? 200 : 404;
    expect(got).toEqual({ nobody: 401, outsider, member: method === 'GET' ? 200 : 403, admin: 200 });
  },
);
