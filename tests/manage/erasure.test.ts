import { randomInt, randomUUID } from 'node:crypto';
import { closeConnections, createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { defaultInstance } from '../../lib/entries/default-instance';
import { refreshLabels } from '../../lib/manage/owners/labels';
import {
  createKey,
  createOrg,
  inParallel,
  jsonClient,
  ok,
  rotateKey,
  runCli,
  setAdmin,
  shared,
  signUp,
  signUpAdmin,
  sql,
  startInstance,
  supabaseClient,
  withKey,
} from '../support';
import { mountedApi } from '../support/mounted';
import { listen } from '../support/receiver';
import { traceFinder } from '../support/traces';

const nexus = createNexusKeys();
let proxied, admin;
beforeAll(async () => {
  [proxied, admin] = await Promise.all([
    startInstance({ TRUSTED_PROXY_HOPS: '1', WEBHOOK_ALLOW_PRIVATE: '127.0.0.1' }),
    signUpAdmin(),
  ]);
});
afterAll(() => Promise.all([proxied.stop(), nexus.close(), closeConnections()]));

const newAddress = () => `198.18.${randomInt(100, 256)}.${randomInt(100, 256)}`;
const erase = (owner, actor = admin) => actor.api('POST', `/api/owners/${owner}/erase`);
const eventsOf = (id, action) =>
  sql('select * from eco_audit_events where owner_id = $1 and action = $2 order by created_at', [id, action]);

/** Someone with an address of their own, unless one is given, and a `mark` to put in whatever they write. */
async function newPerson({ address = newAddress(), agent = undefined } = {}) {
  const [user, mark] = [await signUp(), randomUUID()];
  const headers = { 'X-Forwarded-For': address, 'User-Agent': agent ?? `agent ${mark}` };
  const api = jsonClient({ Authorization: `Bearer ${user.token}`, ...headers }, proxied.url);
  const call = async ({ key }) => {
    const { status, body } = await withKey(key, proxied.url, headers)('GET', '/api/secure/ping');
    return `${status} ${body.code ?? 'VALID'}`;
  };
  return { ...user, api, call, address, mark, ownerId: (await ok(api('GET', '/api/me'))).id };
}

async function signInAgain({ email, password }) {
  const { data } = await supabaseClient().auth.signInWithPassword({ email, password });
  return jsonClient({ Authorization: `Bearer ${data.session.access_token}` });
}

const tablesWith = traceFinder(sql);

const rowsOf = (id) =>
  Promise.all(
    [
      'eco_identities where eco_id',
      'eco_api_keys where eco_id',
      'eco_audit_events where owner_id',
      'eco_request_logs where owner_id',
      'eco_credit_entries where owner_id',
    ].map((rows) => sql(`select x::text from (select * from ${rows} = $1) x order by 1`, [id])),
  );

async function totalsOf(owner) {
  const { entries } = await nexus.admin.owners.credits({ owner });
  return [(await nexus.admin.owners.usage({ owner })).total, entries.map(({ id, amount }) => [id, amount])];
}

test("an erased user is in none of our tables, their usage stays, and another owner's rows are untouched", async () => {
  const [person, other] = [await newPerson(), await newPerson()];
  const { address, mark, ownerId } = person;
  await setAdmin(person);
  const fields = (name) => ({ name: `${name} ${mark}`, metadata: { mark }, allowed_ips: [address] });
  const listener = await listen(await setAdmin(other), { all_owners: true });
  onTestFinished(() => other.api('DELETE', listener.path));
  await listen(person, { description: mark });
  const [key, deleted] = [await createKey(person, fields('kept')), await createKey(person, fields('gone'))];
  await ok(
    person.api('PATCH', `/api/keys/${key.id}`, { name: `renamed ${mark}`, metadata: { again: mark } }),
  );
  const successor = await rotateKey(person, key, 600);
  for (const each of [key, deleted, successor]) expect(await person.call(each)).toBe('200 VALID');
  await ok(person.api('DELETE', `/api/keys/${deleted.id}`));
  expect(await person.call(deleted)).toBe('401 INVALID_KEY');
  await nexus.admin.owners.update({ owner: ownerId, metadata: { mark } });
  await nexus.admin.owners.addCredits({ owner: ownerId, meter: 'tokens', amount: 5, idempotency_key: mark });
  await sql(
    `insert into eco_private.rate_windows (subject, stamps, counts) values ($1, array[$2::bigint], '{1}')`,
    [`sign-ins:${address}`, Date.now()],
  );

  // On other owners' rows, under one email and then another.
  const org = await createOrg(other, person);
  const orgKey = await createKey(person, { owner: org.id });
  const email = `new-${randomUUID()}@example.com`;
  await sql('update auth.users set email = $2 where id = $1', [person.id, email]);
  const credits = { meter: 'tokens', amount: 7, idempotency_key: 'gift' };
  await ok(person.api('POST', `/api/owners/${org.id}/credits`, credits));
  await nexus
    .as(`tenant:${randomUUID()}`, { actor: email.toUpperCase() })
    .keys.create({ name: 'k', scopes: [] });
  await other.call(await createKey(other));

  const traces = [person.email, email, person.id, address, mark];
  expect(await tablesWith(...traces)).toEqual(
    expect.arrayContaining(
      `api_keys audit_events credit_entries failure_sources former_emails identities rate_windows refusal_counts
      request_logs webhook_deliveries webhook_endpoints`.split(/\s+/),
    ),
  );
  const before = [await totalsOf(ownerId), await totalsOf(org.id), await rowsOf(other.ownerId)];
  expect(before[0][0]).toBe(3);

  expect(await ok(erase(`user:${person.id}`))).toMatchObject({ id: ownerId, revoked_keys: 2 });
  for (const each of [key, successor]) expect(await person.call(each)).toBe('401 KEY_REVOKED');
  await refreshLabels(defaultInstance);
  expect(await tablesWith(...traces)).toEqual([]);
  expect([await totalsOf(ownerId), await totalsOf(org.id), await rowsOf(other.ownerId)]).toEqual(before);

  expect(await other.call(orgKey)).toBe('200 VALID');
  expect(await ok(other.api('GET', `/api/keys/${orgKey.id}`))).toMatchObject({
    name: orgKey.name,
    created_by: ownerId,
  });
  expect((await ok(other.api('GET', `/api/orgs/${org.id}/members`))).members).toHaveLength(1);
  // The account still exists, so this would show an email that was looked up afresh.
  const { events } = await ok(admin.api('GET', `/api/audit-logs?owner=${ownerId}`));
  expect(JSON.stringify(events)).not.toContain(email);
  expect(events.filter(({ action }) => action === 'API_KEY_CREATED')).toHaveLength(3);
  const announced = await sql(`select from eco_webhook_deliveries where endpoint_id = $1 and payload @> $2`, [
    listener.id,
    { type: 'key.revoked', data: { owner_id: ownerId } },
  ]);
  expect(announced).toHaveLength(2);

  const returned = await ok((await signInAgain({ ...person, email }))('GET', '/api/me'));
  expect(returned).toMatchObject({ email, admin: false, orgs: [] });
  expect(returned.id).not.toBe(ownerId);
});

test('a sign-in from before an erasure is refused, even refreshed, and a later one starts a new owner', async () => {
  const person = await newPerson();
  await ok(erase(person.ownerId));
  const { data } = await person.supabase.auth.refreshSession();
  const refreshed = jsonClient({ Authorization: `Bearer ${data.session.access_token}` });
  const statuses = () =>
    Promise.all([person.api, refreshed].map(async (api) => (await api('GET', '/api/keys/list')).status));
  expect(await statuses()).toEqual([401, 401]);
  expect(await tablesWith(person.email, person.id)).toEqual([]);

  expect((await ok((await signInAgain(person))('GET', '/api/me'))).id).not.toBe(person.ownerId);
  expect(await statuses()).toEqual([401, 401]);
});

test("an app's own pages do not bring an erased user back until they sign in again", async () => {
  const person = await newPerson();
  const owner = `user:${person.id}`;
  const keysPage = mountedApi(nexus, { owner, role: 'admin' });
  const route = nexus.requireScopes([], { session: () => ({ owner }) })(() => Response.json({}));
  const statuses = async () => [
    (await keysPage('GET', '/api/keys/list')).status,
    (await route(new Request('https://app.example.com/api/notes'), {})).status,
  ];
  await ok(erase(owner));
  expect(await statuses()).toEqual([401, 401]);
  expect(await tablesWith(person.email, person.id)).toEqual([]);

  await signInAgain(person);
  expect(await statuses()).toEqual([200, 200]);
  // As the new owner, they no longer depend on that sign-in.
  await person.supabase.auth.signOut({ scope: 'global' });
  expect(await statuses()).toEqual([200, 200]);
});

const UNKNOWN_KEY = { key: `eco_api_${'a'.repeat(22)}.${'b'.repeat(22)}` };

test.each([
  { colleague: 'has a key of their own', hasKey: true, sameAgent: true, deletedKey: true },
  { colleague: 'uses another program', hasKey: false, sameAgent: false, deletedKey: true },
  { colleague: 'uses the same program', hasKey: false, sameAgent: true, deletedKey: false },
])(
  'failed attempts from a shared address stay, where the colleague $colleague',
  async ({ hasKey, sameAgent, deletedKey }) => {
    const person = await newPerson({ agent: 'curl' });
    const { address } = person;
    const colleague = await newPerson({ address, agent: sameAgent ? 'curl' : 'wget' });
    const key = await createKey(person);
    await person.call(key);
    if (deletedKey) await ok(person.api('DELETE', `/api/keys/${key.id}`));
    if (hasKey) await colleague.call(await createKey(colleague));
    for (let time = 0; time < 2; time++) expect(await colleague.call(UNKNOWN_KEY)).toBe('401 INVALID_KEY');

    await ok(erase(person.ownerId));
    const [left] = await sql(
      `select (select count(*) from eco_request_logs where ip = $1 and owner_id = $2)::int as own,
        (select count(*) from eco_request_logs where ip = $1 and owner_id is null)::int as listed,
        (select sum(count) from eco_failure_sources where ip = $1)::int as summed,
        (select sum(count) from eco_private.refusal_counts where subject = $1)::int as counted`,
      [address, person.ownerId],
    );
    expect(left).toEqual({ own: 0, listed: 2, summed: 2, counted: 2 });
  },
);

test('an admin is told which organizations an erasure leaves with no admin', async () => {
  const [person, other] = await Promise.all([newPerson(), signUp()]);
  const [alone, joint] = [await createOrg(person, other), await createOrg(person)];
  await ok(person.api('POST', `/api/orgs/${joint.id}/members`, { email: other.email, role: 'admin' }));
  await createOrg(other, person);
  const expected = [{ id: alone.id, type: 'org', label: alone.name }];
  expect((await nexus.admin.owners.get({ owner: person.ownerId })).last_admin_of).toEqual(expected);

  // An admin who is banned cannot take over.
  await sql(`update auth.users set banned_until = '2999-01-01' where id = $1`, [other.id]);
  const { stdout } = await runCli(['owners', 'erase', person.ownerId], shared.env);
  for (const { id, name } of [alone, joint]) expect(stdout).toContain(`${name} (${id}) now has no admin`);
});

test('a deleted user is erased by either name, any number of times, with one event', async () => {
  const person = await newPerson();
  await person.call(await createKey(person, { name: person.mark }));
  await sql('delete from auth.users where id = $1', [person.id]);
  const named = `user:${person.id}`;
  const answers = await inParallel(3, () => ok(erase(named)));
  expect(answers.map((answer) => answer.id)).toEqual(Array(3).fill(person.ownerId));
  expect(await tablesWith(person.email, person.address, person.mark)).toEqual([]);
  for (const name of [named, person.ownerId])
    expect(await ok(erase(name))).toMatchObject({ id: person.ownerId, revoked_keys: 0 });
  expect(await eventsOf(person.ownerId, 'OWNER_ERASED')).toMatchObject([
    { user_email: admin.email, changes: { revoked_keys: 1 } },
  ]);
});

test('whoever has since signed up with the same email keeps their rows', async () => {
  const [first, second] = [await newPerson(), await newPerson()];
  await sql('delete from auth.users where id = $1', [first.id]);
  await sql('update auth.users set email = $2 where id = $1', [second.id, first.email]);
  await createKey(second);
  const before = await rowsOf(second.ownerId);
  await ok(erase(first.ownerId));
  expect(await rowsOf(second.ownerId)).toEqual(before);
});

test('admins can erase themselves', async () => {
  const person = await setAdmin(await newPerson());
  await ok(erase(person.ownerId, person));
  expect(await tablesWith(person.email, person.address)).toEqual([]);
  expect(await eventsOf(person.ownerId, 'OWNER_ERASED')).toMatchObject([{ user_email: person.ownerId }]);
});

test('the CLI erases each tenant that has had an id, and the keys that were sealed with it get 401', async () => {
  const { call, mark, address } = await newPerson();
  const owner = `tenant:${mark}`;
  const newKey = () =>
    nexus.as(owner, { actor: `${mark}@example.com` }).keys.create({ name: mark, scopes: [] });
  const old = await newKey();
  await nexus.admin.owners.delete({ owner });
  const key = await newKey();
  await nexus.admin.owners.update({ owner, label: `Team ${mark}` });
  expect(await call(key)).toBe('200 VALID');

  const { stdout } = await runCli(['owners', 'erase', owner], shared.env);
  expect(stdout).toContain(`Erased ${key.owner.id}. Keys revoked: 1.`);
  expect([await call(old), await call(key)]).toEqual(Array(2).fill('401 KEY_REVOKED'));
  expect(await nexus.admin.owners.erase({ owner })).toMatchObject({ id: key.owner.id, revoked_keys: 0 });
  expect(await tablesWith(mark)).toEqual([]);
  expect(await sql('select from eco_request_logs where ip = $1', [address])).toEqual([]);
});

test('a deleted organization is found and erased, but not the system, or an owner that never was', async () => {
  const org = await createOrg(admin);
  await ok(admin.api('DELETE', `/api/owners/${org.id}`));
  const found = async (status) => (await nexus.admin.owners.list({ q: org.name, status })).owners;
  expect(await found(undefined)).toEqual([]);
  expect(await found('deleted')).toMatchObject([{ id: org.id, erased_at: null }]);
  expect((await admin.api('GET', `/api/owners/${org.id}`)).status).toBe(404);
  await ok(erase(org.id));
  expect(await ok(admin.api('GET', `/api/owners/${org.id}?include=deleted`))).toMatchObject({
    label: org.id,
    erased_at: expect.any(String),
    erasure_unfinished: false,
  });
  const unknown = randomUUID();
  const refusals = await Promise.all(
    ['system', `tenant:${unknown}`, `user:${unknown}`, 'x'].map((name) => erase(name)),
  );
  expect(refusals.map(({ status }) => status)).toEqual([409, 404, 404, 404]);
  expect(await tablesWith(org.name, unknown)).toEqual([]);
});
