import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  createKey,
  createOrg,
  inParallel,
  ok,
  ping,
  runCli,
  shared,
  signUp,
  signUpAdmin,
  sql,
  verdictOf,
} from '../support';
import { closeGate } from '../support/gate';
import { importing, save } from '../support/importing';

const nexus = createNexusKeys();
afterAll(nexus.close);
let admin;
beforeAll(async () => {
  admin = await signUpAdmin();
});

const newTenant = (prefix = '') => `tenant:${prefix}${randomUUID()}`;
const at = (owner) => `/api/owners/${encodeURIComponent(owner)}`;
const keyOf = (owner, fields = {}) =>
  nexus.as(owner).keys.create({ name: randomUUID(), scopes: [], ...fields });

test('parallel first uses, through every way in, make one tenant', async () => {
  const owner = newTenant();
  // Before any query is in flight, since this process stands still while that instance starts.
  const secondInstance = shared.redisInstanceUrl;
  const ways = [
    () => nexus.as(owner).owners.get({ owner }),
    () => nexus.admin.owners.get({ owner }),
    () => ok(admin.api('GET', at(owner))),
    () => ok(admin.api('GET', secondInstance + at(owner))),
  ];
  const found = await inParallel(24, (nth) => ways[nth % 4]());
  expect(new Set(found.map(({ id }) => id)).size).toBe(1);
  const external_id = owner.slice(7);
  expect(found[0]).toMatchObject({
    id: expect.stringMatching(/^eco_tnt_/),
    type: 'tenant',
    label: external_id,
    external_id,
    enabled: true,
    metadata: {},
  });
});

test("no one else's request makes a tenant", async () => {
  const owner = newTenant();
  expect((await (await signUp()).api('GET', at(owner))).status).toBe(404);
  await expect(nexus.as(newTenant()).keys.list({ owner })).rejects.toMatchObject({ status: 404 });
  expect((await admin.api('DELETE', at(owner))).status).toBe(404);
  expect(await sql('select from eco_identities where external_id = $1', [owner.slice(7)])).toEqual([]);
});

test('an id is text, compared exactly, in SQL, paths and headers', async () => {
  const stem = randomUUID();
  const ids = [
    `a${stem}`,
    `A${stem}`,
    `a${stem} `,
    `é${stem}`,
    `e\u0301${stem}`,
    `'; --/../%41?#\\${stem}`,
    '😀'.repeat(219) + stem,
  ];
  const keys = await Promise.all(ids.map((id) => keyOf(`tenant:${id}`)));
  expect(new Set(keys.map((key) => key.owner.id)).size).toBe(ids.length);
  for (const [nth, { key, owner }] of keys.entries()) {
    expect((await ok(admin.api('GET', at(`tenant:${ids[nth]}`)))).id).toBe(owner.id);
    const { headers } = await fetch(`${shared.url}/api/keys/authorize`, { headers: { 'X-API-Key': key } });
    expect(decodeURIComponent(headers.get('x-key-tenant'))).toBe(ids[nth]);
    expect((await nexus.verifyKey(key)).key.owner).toEqual({
      ...owner,
      external_id: ids[nth],
      user_id: null,
    });
  }
  const personal = await createKey(admin);
  expect(personal.owner.external_id).toBe(null);
  expect((await personal.api('GET', '/api/keys/authorize')).headers.has('x-key-tenant')).toBe(false);
});

test.each(['', 'x'.repeat(256), 'a\nb', 'a\0', 'a\u2028'])(
  'the tenant id %j is refused with the rule',
  async (id) => {
    const owner = `tenant:${id}`;
    const refused = {
      status: 400,
      body: { error: expect.stringContaining('1 to 255 printable characters') },
    };
    expect(await admin.api('POST', '/api/keys/generate', { owner, name: 'x', scopes: [] })).toMatchObject(
      refused,
    );
    expect(await admin.api('GET', at(owner))).toMatchObject(refused);
    await expect(keyOf(owner)).rejects.toMatchObject({ status: 400 });
  },
);

test('a route can ask for a tenant, and for the one in its path', async () => {
  const [mine, other, personal] = [
    await keyOf(newTenant()),
    await keyOf(newTenant()),
    await createKey(admin),
  ];
  const call = async (options, { key }, team?) => {
    const route = nexus.requireScopes([], options)(() => Response.json({ code: 'VALID' }));
    const request = new Request('http://localhost/', { headers: { 'X-API-Key': key } });
    return (await (await route(request, { params: Promise.resolve({ team }) })).json()).code;
  };
  const team = mine.owner.external_id;
  for (const [options, key, param, code] of [
    [{ owner: 'tenant' }, mine, undefined, 'VALID'],
    [{ owner: 'tenant' }, personal, undefined, 'WRONG_OWNER'],
    [{ owner: 'org' }, mine, undefined, 'WRONG_OWNER'],
    [{ tenantParam: 'team' }, mine, team, 'VALID'],
    [{ tenantParam: 'team' }, other, team, 'WRONG_OWNER'],
    [{ tenantParam: 'team' }, mine, undefined, 'WRONG_OWNER'],
    [{ tenantParam: 'team' }, personal, undefined, 'WRONG_OWNER'],
    [{ orgParam: 'team' }, mine, mine.owner.id, 'WRONG_OWNER'],
  ]) {
    expect(await call(options, key, param), JSON.stringify(options)).toBe(code);
  }
});

test('someone who can write to the tables cannot point a key at another tenant', async () => {
  const key = await keyOf(newTenant());
  expect(await verdictOf(key)).toBe('VALID');
  await sql('update eco_identities set external_id = $2 where eco_id = $1', [key.owner.id, randomUUID()]);
  expect(await verdictOf(key)).toBe('INVALID_KEY');
});

test("a tenant has an organization's allowance", async () => {
  const small = createNexusKeys({ apiKeyMaxPerUser: 1, apiKeyMaxPerOrg: 2 });
  const { keys } = small.as(newTenant());
  const results = await Promise.allSettled(
    [1, 2, 3].map((name) => keys.create({ name: `${name}`, scopes: [] })),
  );
  await small.close();
  expect(results.map((result) => result.reason?.code).sort()).toEqual([
    'KEY_LIMIT_REACHED',
    undefined,
    undefined,
  ]);
});

test("a disabled owner's keys are refused on every instance at once, and it can make none", async () => {
  const user = await signUp();
  for (const owner of [newTenant(), `user:${user.id}`]) {
    const key = await keyOf(owner);
    expect(await verdictOf(key, shared.redisInstanceUrl)).toBe('VALID');
    await ok(admin.api('PATCH', at(owner), { enabled: false }));
    expect(await ping(key, shared.redisInstanceUrl)).toMatchObject({
      status: 401,
      body: { code: 'OWNER_INACTIVE' },
    });
    for (const making of [() => keyOf(owner), () => nexus.as(owner).keys.rotate({ key_id: key.id })]) {
      await expect(making()).rejects.toMatchObject({ status: 409, code: 'OWNER_INACTIVE' });
    }
    await ok(admin.api('PATCH', at(owner), { enabled: true }));
    expect(await verdictOf(key, shared.redisInstanceUrl)).toBe('VALID');
  }
});

test('an admin renames and finds owners, but not a user, and each change is audited', async () => {
  const [owner, label] = [newTenant(), `=Harbour ${randomUUID()}`];
  const key = await keyOf(owner);
  const { id } = await ok(admin.api('PATCH', at(owner), { label, metadata: { seats: 3 } }));
  expect((await nexus.verifyKey(key.key)).key.owner.label).toBe(label);
  for (const q of [label.slice(3).toUpperCase(), id, owner, owner.slice(7)]) {
    expect((await nexus.admin.owners.list({ q, type: 'tenant' })).owners).toMatchObject([
      { id, label, metadata: { seats: 3 } },
    ]);
  }
  expect((await nexus.admin.audit.list({ owner, action: 'OWNER_UPDATED' })).events).toMatchObject([
    { user_email: admin.email, changes: { label: { from: owner.slice(7), to: label } } },
  ]);
  const org = await createOrg(admin);
  await ok(admin.api('PATCH', at(org.id), { label }));
  expect((await ok(admin.api('GET', '/api/orgs'))).orgs).toContainEqual({ ...org, name: label });
  for (const [named, patch] of [
    [`user:${admin.id}`, { label }],
    [owner, {}],
    [owner, { enable: false }],
    [owner, { label: '' }],
  ]) {
    expect((await admin.api('PATCH', at(named), patch)).status).toBe(400);
  }
  const first = await nexus.admin.owners.list({ limit: 1 });
  const second = await nexus.admin.owners.list({ limit: 1, cursor: first.next_cursor });
  expect(
    second.owners[0].created_at <= first.owners[0].created_at && second.owners[0].id !== first.owners[0].id,
  ).toBe(true);
});

test('deleting a tenant revokes its keys and removes its webhooks, its trail stays, and its name starts afresh', async () => {
  const owner = newTenant();
  const [key, disabled] = [await keyOf(owner), await keyOf(owner)];
  await nexus.as(owner).keys.update({ id: disabled.id, enabled: false });
  const hook = await nexus.as(owner).webhooks.create({ url: 'https://hook.invalid', enabled: false });
  expect(await ok(admin.api('DELETE', at(owner)))).toMatchObject({ id: key.owner.id, revoked_keys: 2 });

  expect([await verdictOf(key, shared.redisInstanceUrl), await verdictOf(disabled)]).toEqual([
    'KEY_REVOKED',
    'KEY_REVOKED',
  ]);
  for (const [method, path, body] of [
    ['GET', `/api/webhooks/${hook.id}`],
    ['GET', at(key.owner.id)],
    ['DELETE', at(key.owner.id)],
    ['PATCH', at(key.owner.id), { enabled: true }],
    ['POST', '/api/keys/generate', { owner: key.owner.id, name: 'x', scopes: [] }],
  ]) {
    expect((await admin.api(method, path, body)).status, `${method} ${path}`).toBe(404);
  }
  await expect(nexus.as(key.owner.id).keys.list()).rejects.toMatchObject({ status: 404 });
  const { events } = await nexus.admin.audit.list({ owner: key.owner.id, kind: 'changes' });
  expect(events.slice(0, 3).map(({ action }) => action)).toEqual([
    'OWNER_DELETED',
    'API_KEY_REVOKED',
    'API_KEY_REVOKED',
  ]);

  expect((await keyOf(owner)).owner.id).not.toBe(key.owner.id);
  expect((await nexus.as(owner).keys.list()).total).toBe(1);
  expect((await nexus.as(owner).audit.list()).events).toHaveLength(1);
});

test('a key that is asked for while its owner is being deleted is not made', async () => {
  const key = await keyOf(newTenant());
  const gate = await closeGate('select from eco_api_keys where id = $1 for update', [key.id]);
  const deleting = admin.api('DELETE', at(key.owner.id));
  await gate.holds(1, 'doomed');
  const creating = admin.api('POST', '/api/keys/generate', { owner: key.owner.id, name: 'Late', scopes: [] });
  await gate.holds(1, 'pg_advisory_xact_lock');
  await gate.open();
  expect([(await deleting).status, (await creating).status]).toEqual([200, 404]);
});

test('a deleted organization is gone for its members, and users and the system cannot be deleted', async () => {
  const [founder, member] = [await signUp(), await signUp()];
  const org = await createOrg(founder, member);
  const key = await createKey(founder, { owner: org.id });
  await ok(founder.api('DELETE', at(org.id)));
  expect((await ok(member.api('GET', '/api/orgs'))).orgs).toEqual([]);
  expect((await founder.api('GET', `/api/keys/${key.id}`)).status).toBe(404);
  expect((await admin.api('POST', `/api/orgs/${org.id}/members`, { email: member.email })).status).toBe(404);
  await ok(founder.api('POST', '/api/orgs', { name: org.name }));
  for (const owner of ['system', `user:${member.id}`])
    expect((await admin.api('DELETE', at(owner))).status).toBe(409);
});

test("a webhook's event names the tenant by the app's id", async () => {
  const owner = newTenant();
  const { id } = await nexus.as(owner).webhooks.create({ url: 'https://hook.invalid' });
  await keyOf(owner);
  const { deliveries } = await nexus.as(owner).webhooks.deliveries({ id });
  await nexus.as(owner).webhooks.delete({ id });
  expect(deliveries).toMatchObject([
    { payload: { type: 'key.created', data: { external_id: owner.slice(7) } } },
  ]);
});

test('the CLI and an import name tenants, and no organization can pose as one', async () => {
  const [known, fresh] = [newTenant(), newTenant('a@b.')];
  await ok(admin.api('POST', '/api/orgs', { name: fresh }));
  const made = JSON.parse(
    (await runCli(['keys', 'create', '--tenant', known.slice(7), '--name', 'CLI', '--json'])).stdout,
  );
  const rows = [known, fresh, fresh, fresh.toUpperCase().replace('TENANT', 'tenant')].map((owner) => ({
    name: 'Old',
    owner,
    key: `sk_${randomUUID()}`,
  }));
  await importing(rows, '--dry-run');
  expect(await sql('select from eco_identities where external_id = $1', [fresh.slice(7)])).toEqual([]);
  expect(await importing(rows)).toMatchObject({ imported: 4, renamed: 1 });
  const owners = await Promise.all(rows.map(async ({ key }) => (await nexus.verifyKey(key)).key.owner));
  expect(owners.map(({ external_id }) => `tenant:${external_id}`)).toEqual(rows.map(({ owner }) => owner));
  expect(owners[0].id).toBe(made.owner.id);
  expect((await runCli(['import', save([{ ...rows[0], owner: 'tenant:' }])])).output).toContain(
    '1 to 255 printable',
  );

  expect((await runCli(['owners', 'update', known, '--disable', '--label', 'Orchard'])).stdout).toMatch(
    /disabled.*Orchard/,
  );
  expect((await runCli(['owners', 'delete', known])).stdout).toContain('Keys revoked: 2');
});
