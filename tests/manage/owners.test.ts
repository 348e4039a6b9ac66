import { closeConnections, requireScopes } from '@nexus/auth';
import { afterAll, expect, test } from 'vitest';
import {
  createKey,
  createOrg,
  inParallel,
  ok,
  rotateKey,
  runCli,
  setAdmin,
  signUp,
  signUpAdmin,
  sql,
  statusesOf,
  verdictOf,
} from '../support';

afterAll(closeConnections);

const generate = (actor, fields) =>
  actor.api('POST', '/api/keys/generate', { name: crypto.randomUUID(), scopes: [], ...fields });

async function keysOfEachOwner() {
  const user = await signUpAdmin();
  const org = await createOrg(user);
  const keys = await Promise.all(
    [{}, { owner: org.id }, { owner: 'system' }].map((fields) => createKey(user, fields)),
  );
  return { user, org, keys };
}

test.each([
  ['banned', `update auth.users set banned_until = now() + interval '1 day' where id = $1`],
  ['soft-deleted', 'update auth.users set deleted_at = now() where id = $1'],
  ['deleted', 'delete from auth.users where id = $1'],
])("a %s user's own keys and token stop, and their org and system keys go on", async (_, statement) => {
  const { user, keys } = await keysOfEachOwner();
  await sql(statement, [user.id]);
  expect(await Promise.all(keys.map((key) => verdictOf(key)))).toEqual(['OWNER_INACTIVE', 'VALID', 'VALID']);
  expect((await user.api('GET', '/api/keys/list')).status).toBe(401);
});

test('a ban that has run out stops nothing', async () => {
  const user = await signUp();
  const key = await createKey(user);
  await sql(`update auth.users set banned_until = now() - interval '1 s' where id = $1`, [user.id]);
  expect(await verdictOf(key)).toBe('VALID');
});

test('a route can ask for a mode, a kind of owner, or the org in its path', async () => {
  const { org, keys } = await keysOfEachOwner();
  const verdicts = (options, params = {}) =>
    Promise.all(
      keys.map(async ({ key }) => {
        const route = requireScopes([], options)(() => Response.json({ code: 'VALID' }));
        const request = new Request('http://localhost/', { headers: { 'X-API-Key': key } });
        return (await (await route(request, { params: Promise.resolve(params) })).json()).code;
      }),
    );
  expect(await verdicts({ mode: 'test' })).toEqual(Array(3).fill('WRONG_MODE'));
  expect(await verdicts({ mode: 'live', owner: 'user' })).toEqual(['VALID', 'WRONG_OWNER', 'WRONG_OWNER']);
  expect(await verdicts({ owner: ['org', 'system'] })).toEqual(['WRONG_OWNER', 'VALID', 'VALID']);
  expect(await verdicts({ orgParam: 'org' }, { org: org.id })).toEqual([
    'WRONG_OWNER',
    'VALID',
    'WRONG_OWNER',
  ]);
  for (const params of [{}, { org: keys[0].owner.id }, { org: `eco_org_${'0'.repeat(22)}` }]) {
    expect(await verdicts({ orgParam: 'org' }, params)).toEqual(Array(3).fill('WRONG_OWNER'));
  }
});

test('an organization keeps an admin, even when two remove each other at once', async () => {
  const [first, second] = await inParallel(2, () => signUp());
  const members = `/api/orgs/${(await createOrg(first)).id}/members`;
  const [self] = (await ok(first.api('GET', members))).members;
  expect((await first.api('DELETE', `${members}/${self.id}`)).body.code).toBe('LAST_ADMIN');
  expect((await first.api('POST', members, { email: first.email, role: 'member' })).body.code).toBe(
    'LAST_ADMIN',
  );
  expect((await first.api('POST', members, { email: 'nobody@example.com' })).status).toBe(404);

  const other = await ok(first.api('POST', members, { email: second.email.toUpperCase(), role: 'admin' }));
  const removals = Promise.all([
    first.api('DELETE', `${members}/${other.id}`),
    second.api('DELETE', `${members}/${self.id}`),
  ]);
  expect(await statusesOf(removals)).toEqual({ 200: 1, 404: 1 });
});

test('an admin who steps down and leaves loses sight of the keys, which keep working', async () => {
  const [founder, heir] = await inParallel(2, () => signUp());
  const org = await createOrg(founder, heir);
  const key = await createKey(founder, { owner: org.id });
  const members = `/api/orgs/${org.id}/members`;
  await ok(founder.api('POST', members, { email: heir.email, role: 'admin' }));
  const self = await ok(founder.api('POST', members, { email: founder.email, role: 'member' }));
  await ok(founder.api('DELETE', `${members}/${self.id}`));
  expect((await founder.api('GET', `/api/keys/${key.id}`)).status).toBe(404);
  expect(await verdictOf(key)).toBe('VALID');
  expect((await ok(heir.api('GET', '/api/orgs'))).orgs).toEqual([{ ...org, role: 'admin' }]);
});

test('a user creates at most 10 organizations', async () => {
  const user = await signUp();
  expect(
    await statusesOf(inParallel(13, (index) => user.api('POST', '/api/orgs', { name: `Org ${index}` }))),
  ).toEqual({ 200: 10, 409: 3 });
});

test("only an admin grants an admin-only scope, and it lapses with the admin's role", async () => {
  const user = await signUp();
  expect((await generate(user, { scopes: ['audit.read'] })).status).toBe(403);
  expect(
    (await user.api('PATCH', `/api/keys/${(await createKey(user)).id}`, { scopes: ['admin'] })).status,
  ).toBe(403);

  const key = await createKey(await setAdmin(user), { scopes: ['audit.read'] });
  const orgKey = await createKey(user, { scopes: ['audit.read'], owner: (await createOrg(user)).id });
  expect((await key.api('GET', '/api/audit-logs')).status).toBe(200);
  await setAdmin(user, false);
  expect((await key.api('GET', '/api/audit-logs')).body.code).toBe('INSUFFICIENT_SCOPES');
  expect((await user.api('POST', '/api/keys/rotate', { key_id: orgKey.id })).status).toBe(403);
});

test('only an admin raises a limit above the default, or loosens what an admin set', async () => {
  const [user, admin] = await Promise.all([signUp(), signUpAdmin()]);
  expect((await generate(user, { rate_limit_per_minute: 1001 })).status).toBe(403);
  let key = await createKey(user, { rate_limit_per_minute: 5 });
  const edit = async (actor, fields) => (await actor.api('PATCH', `/api/keys/${key.id}`, fields)).status;
  expect(await edit(user, { rate_limit_per_minute: 1000 })).toBe(200);
  expect(await edit(admin, { rate_limit_per_minute: 50, quota: { limit: 100, period: 'month' } })).toBe(200);

  key = await rotateKey(user, key);
  expect(await edit(user, { rate_limit_per_minute: 40, quota: { limit: 90, period: 'month' } })).toBe(200);
  const looser = [
    { rate_limit_per_minute: 51 },
    { rate_limit_per_minute: null },
    { quota: null },
    { quota: { limit: 101, period: 'month' } },
    { quota: { limit: 90, period: 'day' } },
  ];
  for (const fields of looser) expect(await edit(user, fields)).toBe(403);
  expect(await edit(admin, { rate_limit_per_minute: 5000, quota: null })).toBe(200);
});

test('a new scope can be granted at once, and removed when no key holds it', async () => {
  const [user, admin] = await Promise.all([signUp(), signUpAdmin()]);
  const scope = { name: 'reports:export', description: 'Export', admin_only: false };
  expect((await ok(admin.api('POST', '/api/scopes', scope))).scopes).toContainEqual({
    ...scope,
    includes: [],
  });
  expect((await admin.api('POST', '/api/scopes', scope)).status).toBe(409);
  expect((await admin.api('POST', '/api/scopes', { name: 'a,b' })).status).toBe(400);

  const key = await createKey(user, { scopes: [scope.name] });
  const remove = async (name) =>
    (await admin.api('DELETE', `/api/scopes/${encodeURIComponent(name)}`)).status;
  expect([await remove(scope.name), await remove('keys.verify')]).toEqual([409, 409]);
  await ok(user.api('POST', '/api/keys/revoke', { key_id: key.id }));
  expect([await remove(scope.name), await remove(scope.name)]).toEqual([200, 404]);
  expect((await generate(user, { scopes: [scope.name] })).status).toBe(400);
});

test('organizations and members page when asked to', async () => {
  const [user, other] = await inParallel(2, () => signUp());
  const orgs = [await createOrg(user), await createOrg(user, other)];
  for (const [path, name] of [
    ['/api/orgs', 'orgs'],
    [`/api/orgs/${orgs[1].id}/members`, 'members'],
  ]) {
    const first = await ok(user.api('GET', `${path}?limit=1`));
    const second = await ok(user.api('GET', `${path}?limit=1&cursor=${first.next_cursor}`));
    expect({ [name]: [...first[name], ...second[name]], next_cursor: second.next_cursor }).toEqual(
      await ok(user.api('GET', path)),
    );
    expect((await user.api('GET', `${path}?cursor=x`)).status).toBe(400);
  }
  expect((await ok(user.api('GET', '/api/scopes?limit=2'))).scopes).toHaveLength(2);
});

test("a disabled owner's keys say so, in the API and in the CLI's list", async () => {
  const [user, admin] = await Promise.all([signUp(), signUpAdmin()]);
  const { owner, owner_enabled } = await createKey(user);
  expect(owner_enabled).toBe(true);
  await ok(admin.api('PATCH', `/api/owners/${owner.id}`, { enabled: false }));
  const { keys } = await ok(user.api('GET', '/api/keys/list'));
  expect(keys).toMatchObject([{ status: 'active', owner_enabled: false }]);
  expect((await runCli(['keys', 'list', '--owner', owner.id])).stdout).toContain('owner disabled');
  const listed = async (status) =>
    (await ok(admin.api('GET', `/api/owners?q=${owner.id}&status=${status}`))).owners;
  expect([await listed('disabled'), await listed('enabled')]).toMatchObject([[{ id: owner.id }], []]);
});
