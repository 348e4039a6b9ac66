import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createKey, inParallel, ok, runCli, signUp, signUpAdmin, sql, statusesOf } from '../support';
import { closeGate } from '../support/gate';
import { mountedApi } from '../support/mounted';
import { createCustomer, limit } from '../support/plans';

const nexus = createNexusKeys({ webhookAllowPrivate: '127.0.0.1' });
afterAll(nexus.close);
let admin;
beforeAll(async () => {
  admin = await signUpAdmin();
});

const outcome = ({ status, body }) => [status, body.code];
const daily = (count) => [limit(count, 'day')];
async function newScope(fields = {}) {
  const name = `s-${randomUUID()}`;
  await nexus.admin.scopes.create({ name, ...fields });
  return name;
}
const scopeNamed = async (name) =>
  (await nexus.admin.scopes.list()).scopes.find((each) => each.name === name);
const planNamed = async (name) => (await nexus.admin.plans.list()).plans.find((each) => each.name === name);

/** Each gives a new thing's route, a field of it, that field's nth value, and a way to read it. */
const EDITABLE = {
  async budgets() {
    const { owner, read } = await createCustomer(nexus, []);
    const stored = async () => (await read()).budgets;
    return { method: 'PUT', path: `/api/owners/${owner}/budgets`, field: 'budgets', nth: daily, stored };
  },
  async 'a plan'() {
    const { plan } = await createCustomer(nexus, []);
    const stored = async () => (await planNamed(plan)).limits;
    return { method: 'PUT', path: `/api/plans/${plan}`, field: 'limits', nth: daily, stored };
  },
  async 'an owner'() {
    const { owner, read } = await createCustomer(nexus, []);
    const stored = async () => (await read()).own_limits;
    return { method: 'PATCH', path: `/api/owners/${owner}`, field: 'limits', nth: daily, stored };
  },
  async 'a key'() {
    const path = `/api/keys/${(await createKey(admin)).id}`;
    const stored = async () => (await ok(admin.api('GET', path))).quota;
    return {
      method: 'PATCH',
      path,
      field: 'quota',
      nth: (count) => ({ limit: count, period: 'day' }),
      stored,
    };
  },
  async 'a webhook'() {
    const { id } = await nexus.admin.webhooks.create({
      owner: `tenant:${randomUUID()}`,
      url: 'http://127.0.0.1:9/hook',
      enabled: false,
    });
    const stored = async () => (await nexus.admin.webhooks.get({ id })).description;
    return { method: 'PATCH', path: `/api/webhooks/${id}`, field: 'description', nth: String, stored };
  },
  async 'a scope'() {
    const name = await newScope();
    const stored = async () => (await scopeNamed(name)).description;
    return { method: 'PATCH', path: `/api/scopes/${name}`, field: 'description', nth: String, stored };
  },
};

describe('a write that says what it expects', () => {
  test.each(Object.keys(EDITABLE))('to %s undoes nobody, can be repeated, and is optional', async (kind) => {
    const { method, path, field, nth, stored } = await EDITABLE[kind]();
    const save = (count, expected?) => admin.api(method, path, { [field]: nth(count), expected });
    await ok(save(100));
    const seen = { [field]: await stored() };

    const answers = await inParallel(6, (place) => save(place + 1, seen));
    expect(answers.map(outcome).sort()).toEqual([
      [200, undefined],
      ...Array(5).fill([409, 'CHANGED_MEANWHILE']),
    ]);
    const winner = answers.findIndex(({ status }) => status === 200) + 1;
    expect({ value: await stored() }).toMatchObject({ value: nth(winner) });
    await ok(save(winner, seen));

    expect(outcome(await save(7, { colour: 'red' }))).toEqual([400, 'INVALID_REQUEST']);
    expect((await admin.api(method, path, { expected: {} })).status).toBe(400);
    await ok(save(8));
    expect({ value: await stored() }).toMatchObject({ value: nth(8) });
  });

  test('is refused for a field that it only relies on', async () => {
    const { owner } = await createCustomer(nexus, []);
    await expect(
      nexus.admin.owners.update({ owner, limits: daily(1), expected: { plan: null } }),
    ).rejects.toMatchObject({
      code: 'CHANGED_MEANWHILE',
      message: expect.stringContaining('its plan'),
    });
  });

  test('adds a plan only once, and does not bring back a deleted one', async () => {
    const name = randomUUID();
    const put = (count, expected) =>
      admin.api('PUT', `/api/plans/${name}`, { limits: daily(count), expected });
    expect(await statusesOf(inParallel(4, (place) => put(place, null)))).toEqual({ 200: 1, 409: 3 });
    await nexus.admin.plans.delete({ name });
    expect(outcome(await put(1, {}))).toEqual([409, 'CHANGED_MEANWHILE']);
    expect(await planNamed(name)).toBeUndefined();
  });
});

describe('a scope that a plan lists', () => {
  test('cannot be removed, even while that plan is being saved', async () => {
    const scope = await newScope();
    const { plan } = await createCustomer(nexus, []);
    const gate = await closeGate('select from eco_plans where name = $1 for update', [plan]);
    const saved = nexus.admin.plans.put({ name: plan, limits: [], scopes: [scope] });
    await gate.holds(1, 'eco_plans');
    const removed = admin.api('DELETE', `/api/scopes/${scope}`);
    await Promise.race([gate.holds(1, 'advisory'), removed]);
    await gate.open();
    await saved;
    expect(await removed).toMatchObject({
      status: 409,
      body: { code: 'SCOPE_IN_USE', error: expect.stringContaining(`The plan ${plan} lists`) },
    });
    await nexus.admin.plans.put({ name: plan, limits: [], scopes: [] });
    await ok(admin.api('DELETE', `/api/scopes/${scope}`));
  });

  test('does not keep the plan from being saved if it is already gone', async () => {
    const scopes = [await newScope()];
    const { plan: name } = await createCustomer(nexus, [], { scopes });
    await sql('delete from eco_scopes where name = $1', scopes);
    expect(await nexus.admin.plans.put({ name, limits: daily(1), scopes })).toMatchObject({ scopes });
    await expect(nexus.admin.plans.put({ name, limits: [], scopes: ['nope'] })).rejects.toMatchObject({
      status: 400,
    });
  });
});

describe('an admin-only role', () => {
  const edit = (name, patch, by = admin) => by.api('PATCH', `/api/scopes/${name}`, patch);

  test('can be opened once it includes no admin-only scope', async () => {
    const [role, user] = [await newScope({ includes: ['read', 'audit.read'] }), await signUp()];
    expect((await edit(role, { admin_only: false })).body.error).toContain('audit.read');
    await ok(edit(role, { includes: ['read'] }));
    expect((await user.api('POST', '/api/keys/generate', { name: 'A', scopes: [role] })).status).toBe(403);
    expect((await runCli(['scopes', 'update', role, '--no-admin-only'])).code).toBe(0);
    await createKey(user, { scopes: [role] });
  });

  test('is not made of one that keys hold, nor opened by a key that lacks it, and a built-in scope stays', async () => {
    const [open, closed] = [await newScope(), await newScope()];
    await createKey(await signUp(), { scopes: [open] });
    for (const includes of [[], ['audit.read']])
      expect(outcome(await edit(open, { admin_only: true, includes }))).toEqual([409, 'SCOPE_IN_USE']);
    await ok(edit(closed, { admin_only: true }));
    const manager = await createKey(admin, { owner: 'system', scopes: ['admin', 'keys.write'] });
    expect(outcome(await edit(closed, { admin_only: false }, manager))).toEqual([403, 'EXCEEDS_CALLER']);
    expect((await edit('admin', { admin_only: false })).body.error).toContain('built in');
  });
});

test('the CLI warns of a limit on a meter that nothing spends', async () => {
  const { code, stderr } = await runCli([
    'plans',
    'set',
    randomUUID(),
    '--limit',
    '9/day',
    '--limit',
    'Requests=1/day',
  ]);
  expect([code, stderr.match(/the meter \S+/g)]).toEqual([0, ['the meter Requests']]);
});

describe("a form's options", () => {
  test("know the meters that were spent, not those that were only typed, nor another owner's", async () => {
    const [spent, typed] = [`spent-${randomUUID()}`, `typed-${randomUUID()}`];
    const customer = await createCustomer(nexus, [limit(9, 'day', spent), limit(9, 'day', typed)]);
    await customer.topUp(typed, 5);
    await nexus.verifyKey((await customer.newKey()).key, { spend: { [spent]: 1 } });
    const metersFor = async (functions) => (await functions.keys.options({ include: 'meters' })).meters;
    const toAdmin = await metersFor(nexus.admin);
    expect([toAdmin.includes(spent), toAdmin.includes(typed)]).toEqual([true, false]);
    expect(await metersFor(nexus.as(customer.owner))).toEqual(['requests', 'cost', spent, typed]);
    expect(await metersFor(nexus.as(`tenant:${randomUUID()}`))).toEqual(['requests', 'cost']);
  });

  test("give the client's address only where an allowlist would see one", async () => {
    const grant = { owner: `tenant:${randomUUID()}`, role: 'admin' };
    const behindProxy = createNexusKeys({ trustedProxyHops: 1 });
    const addressIn = async (api) => (await ok(api('GET', '/api/keys/options'))).client_address;
    const headers = { 'X-Forwarded-For': '203.0.113.9' };
    expect(await addressIn(mountedApi(nexus, grant, headers))).toBeNull();
    expect(await addressIn(mountedApi(behindProxy, grant, headers))).toBe('203.0.113.9');
    await behindProxy.close();
  });
});
