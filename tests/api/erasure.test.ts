import { randomInt, randomUUID } from 'node:crypto';
import { closeConnections, createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { withClient } from '../../lib/db/client';
import { defaultInstance } from '../../lib/entries/default-instance';
import { refreshLabels } from '../../lib/owners/labels';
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
  withKey,
} from '../support';
import { listen } from '../support/receiver';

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

/** Someone with an address of their own, and a `mark` to put in whatever they write. */
async function newPerson() {
  const [user, address, mark] = [await signUp(), newAddress(), randomUUID()];
  const headers = { 'X-Forwarded-For': address, 'User-Agent': `agent ${mark}` };
  const api = jsonClient({ Authorization: `Bearer ${user.token}`, ...headers }, proxied.url);
  const call = async ({ key }) => {
    const { status, body } = await withKey(key, proxied.url, headers)('GET', '/api/secure/ping');
    return `${status} ${body.code ?? 'VALID'}`;
  };
  return { ...user, api, call, address, mark, ownerId: (await ok(api('GET', '/api/me'))).id };
}

/** Those of our tables, as the catalogue lists them, in which any of the texts occurs. */
async function tablesWith(...texts) {
  const tables = await sql(`
    select oid::regclass::text as name from pg_class where relkind in ('r', 'p', 'm') and not relispartition
      and (relnamespace = 'eco_private'::regnamespace or relnamespace = 'public'::regnamespace and relname like 'eco\\_%')`);
  const searches = tables.map(
    ({ name }) => `(select '${name}' as name from ${name} t where t::text ilike any ($1) limit 1)`,
  );
  const found = await sql(searches.join(' union all '), [texts.map((text) => `%${text}%`)]);
  return found.map(({ name }) => name.replace(/^eco_(private\.)?/, '')).sort();
}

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

  const returned = await ok(person.api('GET', '/api/me'));
  expect(returned).toMatchObject({ email, admin: false, orgs: [] });
  expect(returned.id).not.toBe(ownerId);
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

test('a deleted organization is erased, but not the system, or an owner that never was', async () => {
  const org = await createOrg(admin);
  await ok(admin.api('DELETE', `/api/owners/${org.id}`));
  await ok(erase(org.id));
  const unknown = randomUUID();
  const refusals = await Promise.all(
    ['system', `tenant:${unknown}`, `user:${unknown}`, 'x'].map((name) => erase(name)),
  );
  expect(refusals.map(({ status }) => status)).toEqual([409, 404, 404, 404]);
  expect(await tablesWith(org.name, unknown)).toEqual([]);
});

test("an erasure that is cut short goes on in bounded steps, and clears the overview's paths", async () => {
  const mark = randomUUID().replace(/[\d-]/g, 'x');
  const owner = `tenant:${mark}`;
  const [{ id }, other] = [await nexus.admin.owners.get({ owner }), `eco_tnt_${'1'.repeat(22)}`];
  const hour = new Date((Math.floor(Date.now() / 3_600_000) - 557) * 3_600_000);
  await sql(
    `insert into eco_request_logs (created_at, owner_id, outcome, status_code, method, endpoint, duration_ms)
    select $1, owner, 'VALID', 200, 'GET', path, 1
    from (values ($2, $4, 5), ($2, '/common', 2), ($3, '/common', 3)) v (owner, path, n), generate_series(1, n)`,
    [hour, id, other, `/people/${mark}`],
  );
  await sql(
    `select pg_advisory_xact_lock(hashtextextended('nexus-keys:traffic', 0)); select eco_private.sum_traffic(false)`,
  );
  await sql(
    `insert into eco_private.traffic
    select whose, hour, sum(count) filter (where kind = 'outcome'), array_agg(kind), array_agg(name), array_agg(count)
    from unnest(array['all', $2]) whose, lateral (
      select hour, kind, name, sum(count) as count
      from eco_private.tally_requests(whose, $1, $1::timestamptz + '1 hour', false) group by 1, 2, 3
    ) sums group by 1, 2 on conflict do nothing`,
    [hour, id],
  );
  expect(await tablesWith(`/people/${mark}`)).toEqual(['request_logs', 'traffic']);

  const impatient = createNexusKeys({ databaseTimeoutSeconds: 1 });
  await withClient(shared.env.DATABASE_URL, async (client) => {
    await client.query('begin');
    await client.query('select from eco_request_logs where owner_id = $1 for update', [id]);
    await expect(impatient.admin.owners.erase({ owner }).finally(impatient.close)).rejects.toThrow();
    await client.query('rollback');
  });
  const left = [];
  for (let step = 0; step < 2; step++) {
    await sql(`select set_config('role', 'eco_app', true), set_config('request.jwt.claims', '{"operator": true}', true);
      select eco_private.erase_owner('${id}', 3)`);
    left.push(
      (await sql(`select from eco_request_logs where owner_id = $1 and endpoint like '/%'`, [id])).length,
    );
  }
  expect(left).toEqual([4, 1]);

  await nexus.admin.owners.erase({ owner });
  expect(await tablesWith(mark)).toEqual([]);
  expect(await eventsOf(id, 'OWNER_ERASED')).toHaveLength(1);
  const sums = await sql(
    `select total::int, name, count::int from eco_private.traffic, unnest(kinds, names, counts) c (kind, name, count)
    where hour = $1 and kind = 'endpoint'`,
    [hour],
  );
  expect(sums).toEqual([{ total: 10, name: 'GET /common', count: 3 }]);
});
