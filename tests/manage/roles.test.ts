import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createKey, createOrg, ok, runCli, shared, signUp, signUpAdmin } from '../support';
import { mountedApi } from '../support/mounted';
import { callRoute, createCustomer } from '../support/plans';

const nexus = createNexusKeys();
afterAll(nexus.close);
let admin;
beforeAll(async () => {
  admin = await signUpAdmin();
});

async function role(...includes) {
  const name = `role-${randomUUID()}`;
  await nexus.admin.scopes.create({ name, includes });
  return name;
}
const edit = (name, includes, by = admin) => by.api('PATCH', `/api/scopes/${name}`, { includes });
const grant = (by, scopes, fields = {}) =>
  by.api('POST', '/api/keys/generate', { name: randomUUID(), scopes, ...fields });
const inForce = async ({ key }) => (await nexus.verifyKey(key)).key.scopes;
const outcome = ({ status, body }) => [status, body.code];

test('a handler gets the expansion, and an edit reaches a warm key on its next request, both ways', async () => {
  const viewer = await role('read');
  const editor = await role(viewer, 'write');
  const key = await createKey(await signUp(), { scopes: [editor] });
  expect([key.scopes, await inForce(key)]).toEqual([[editor], [editor, viewer, 'write', 'read']]);
  const leads = async () =>
    Promise.all(
      [shared.url, shared.redisInstanceUrl].map(
        async (url) => (await key.api('GET', `${url}/api/secure/leads`)).status,
      ),
    );
  expect(await leads()).toEqual([403, 403]);
  await ok(edit(viewer, ['leads.read']));
  expect(await leads()).toEqual([200, 200]);
  expect((await runCli(['scopes', 'update', viewer, '--includes', ''])).code).toBe(0);
  expect(await leads()).toEqual([403, 403]);
  const { events } = await ok(admin.api('GET', '/api/audit-logs?action=SCOPE_UPDATED'));
  expect(events.find(({ changes }) => changes.name === viewer).changes.includes).toEqual({
    from: ['leads.read'],
    to: [],
  });
});

test('a cycle, an unknown scope or a built-in role is 400 and changes nothing, and an included scope stays', async () => {
  const inner = await role('read');
  const outer = await role(inner);
  const refusals = [
    [await edit(inner, [outer]), 'cycle'],
    [await edit(inner, [inner]), 'cycle'],
    [await edit(inner, ['nope']), 'unknown scope'],
    [await edit('keys.read', ['write']), 'built in'],
    [await admin.api('POST', '/api/scopes', { name: `${inner}2`, includes: [`${inner}2`] }), 'cycle'],
  ];
  for (const [{ status, body }, cause] of refusals)
    expect([status, body.error]).toEqual([400, expect.stringContaining(cause)]);
  const { scopes } = await nexus.admin.scopes.list();
  expect(scopes.filter(({ name }) => name.startsWith(inner))).toMatchObject([{ includes: ['read'] }]);
  expect(outcome(await admin.api('DELETE', `/api/scopes/${inner}`))).toEqual([409, 'SCOPE_IN_USE']);
  expect((await edit('nope', [])).status).toBe(404);
});

test('a role is no way to an admin-only scope, when it is granted or later edited', async () => {
  const user = await signUp();
  const owner = (await createOrg(user)).id;
  expect((await grant(user, [await role(await role('audit.read'))])).status).toBe(403);

  const inner = await role('read');
  const outer = await role(inner);
  const key = await createKey(user, { owner, scopes: [outer] });
  expect(outcome(await edit(inner, ['audit.read']))).toEqual([409, 'SCOPE_IN_USE']);
  await ok(user.api('POST', '/api/keys/revoke', { key_id: key.id }));
  await ok(edit(inner, ['audit.read']));
  expect((await grant(user, [outer], { owner })).status).toBe(403);

  const approved = await createKey(admin, { owner, scopes: [outer] });
  expect(await inForce(approved)).toContain('audit.read');
  expect((await user.api('POST', '/api/keys/rotate', { key_id: approved.id })).status).toBe(403);
});

test('a managing key grants only what its own roles include, and cannot edit its way to more', async () => {
  const [held, other] = [await role('read'), await role('read', 'write')];
  const manager = await createKey(admin, { owner: 'system', scopes: ['admin', 'keys.write', held] });
  await ok(grant(manager, [held, 'read']));
  expect(outcome(await grant(manager, [other]))).toEqual([403, 'EXCEEDS_CALLER']);
  for (const includes of [['write'], [other]])
    expect(outcome(await edit(held, includes, manager))).toEqual([403, 'EXCEEDS_CALLER']);
  expect(await inForce(manager)).not.toContain('write');
});

test("neither a plan's scopes nor authorize's can be passed by a role", async () => {
  const [viewer, editor] = [await role('read'), await role('read', 'write')];
  const { owner, plan, newKey } = await createCustomer(nexus, []);
  const person = { api: mountedApi(nexus, { owner, role: 'admin', scopes: [viewer] }) };
  expect((await ok(person.api('GET', '/api/keys/options'))).scopes.map(({ name }) => name)).toEqual([
    'read',
    viewer,
  ]);
  await ok(grant(person, [viewer, 'read']));
  expect(outcome(await grant(person, [editor]))).toEqual([403, 'EXCEEDS_CALLER']);

  const key = await newKey({ scopes: [editor] });
  expect(outcome(await person.api('POST', '/api/keys/rotate', { key_id: key.id }))).toEqual([
    403,
    'EXCEEDS_CALLER',
  ]);
  await nexus.admin.plans.put({ name: plan, limits: [], scopes: [viewer] });
  await expect(newKey({ scopes: [editor] })).rejects.toMatchObject({ code: 'EXCEEDS_PLAN' });
  await ok(edit(editor, ['read', 'write', 'leads.read']));
  expect(await inForce(key)).toEqual(['read']);
});

test("after any sequence of edits and grants, a key has its roles' expansion, and never an admin-only scope", async () => {
  const user = await signUp();
  const owner = (await createOrg(user)).id;
  const pick = fc.nat(6);
  const step = fc.oneof(
    fc.record({ edit: fc.nat(3), includes: fc.uniqueArray(pick, { maxLength: 2 }) }),
    fc.record({ grant: fc.nat(3) }),
  );
  const seen = new Set();
  const property = fc.asyncProperty(fc.array(step, { minLength: 12, maxLength: 12 }), async (steps) => {
    const names = [await role(), await role(), await role(), await role(), 'read', 'write', 'audit.read'];
    let [graph, restricted] = [{}, [6]];
    const keys = [];
    const reach = (from, edges) => [
      ...new Set([from, ...(edges[from] ?? []).flatMap((next) => reach(next, edges))]),
    ];
    for (const action of steps) {
      let [expected, response] = [200, undefined];
      if ('grant' in action) {
        if (restricted.includes(action.grant)) expected = 403;
        response = await grant(user, [names[action.grant]], { owner });
        if (response.status === 200) keys.push({ ...response.body, role: action.grant });
      } else {
        const next = { ...graph, [action.edit]: action.includes };
        const cyclic = action.includes.some((each) => reach(each, graph).includes(action.edit));
        const tainted = cyclic
          ? []
          : [0, 1, 2, 3, 6].filter((each) => reach(each, next).some((one) => restricted.includes(one)));
        if (cyclic) expected = 400;
        else if (keys.some((key) => tainted.includes(key.role))) expected = 409;
        else [graph, restricted] = [next, tainted];
        response = await edit(
          names[action.edit],
          action.includes.map((each) => names[each]),
        );
      }
      expect(response.status).toBe(expected);
      seen.add(expected);
      for (const key of keys) {
        const scopes = await inForce(key);
        expect(new Set(scopes)).toEqual(new Set(reach(key.role, graph).map((each) => names[each])));
        expect(scopes).not.toContain('audit.read');
      }
    }
  });
  await fc.assert(property, { seed: 20_261_220, numRuns: 8 });
  expect(seen).toEqual(new Set([200, 400, 403, 409]));
});

test('anyOf needs all of one list beside the scopes, in a route, verifyKey and the verify route', async () => {
  const service = await createKey(admin, { owner: 'system', scopes: ['keys.verify'] });
  const anyOf = [['leads.read', 'write'], ['contacts.read']];
  const route = nexus.requireScopes(['read'], { anyOf })(() => new Response());
  for (const [scopes, status] of [
    [['read', 'leads.read', 'write'], 200],
    [['read', await role('contacts.read')], 200],
    [['read', 'leads.read'], 403],
    [['contacts.read'], 403],
  ]) {
    const key = await createKey(admin, { owner: 'system', scopes });
    const verdict = await ok(
      service.api('POST', '/api/keys/verify', { key: key.key, scopes: ['read'], anyOf }),
    );
    const direct = await nexus.verifyKey(key.key, { scopes: ['read'], anyOf });
    expect([(await callRoute(route, key)).status, direct.status, verdict.status]).toEqual([
      status,
      status,
      status,
    ]);
    if (status === 403)
      expect(verdict.error).toContain('[read], and one of [leads.read, write] or [contacts.read]');
  }
  for (const bad of [[], [[]], ['read']]) {
    expect(() => nexus.requireScopes([], { anyOf: bad })).toThrow('anyOf');
    expect((await service.api('POST', '/api/keys/verify', { key: 'x', any_of: bad })).status).toBe(400);
  }
});
