import { createServerClient } from '@supabase/ssr';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { defaultInstance } from '../../lib/entries/default-instance';
import { cookieOptions } from '../../lib/platform/supabase/cookies';
import {
  createKey,
  createOrg,
  jsonClient,
  ok,
  rotateKey,
  runCli,
  shared,
  signUp,
  signUpAdmin,
  sql,
  verdictOf,
} from '../support';

const eventsFor = async (actor, query = {}) =>
  (await ok(actor.api('GET', `/api/audit-logs?${new URLSearchParams(query)}`))).events;

test('each change says who, from where and what, and the trail outlives the key', async () => {
  const user = await signUp();
  const key = await createKey(user, { name: 'Before' });
  for (let time = 0; time < 2; time++) await ok(user.api('PATCH', `/api/keys/${key.id}`, { name: 'After' }));
  const successor = await rotateKey(user, key);
  for (let time = 0; time < 2; time++) await ok(user.api('POST', '/api/keys/revoke', { key_id: key.id }));
  await ok(user.api('DELETE', `/api/keys/${key.id}`));

  const common = {
    user_email: user.email,
    key_id: key.id,
    redacted_key: key.redacted_key,
    source_ip: '127.0.0.1',
  };
  expect(await eventsFor(user, { key_id: key.id })).toMatchObject([
    { ...common, action: 'API_KEY_DELETED' },
    { ...common, action: 'API_KEY_REVOKED' },
    { ...common, action: 'API_KEY_ROTATED', changes: { rotated_to: successor.id } },
    { ...common, action: 'API_KEY_UPDATED', changes: { name: { from: 'Before', to: 'After' } } },
    { ...common, action: 'API_KEY_CREATED', changes: { name: 'Before' } },
  ]);
});

test('a change whose event cannot be written does not happen', async () => {
  const user = await signUp();
  const key = await createKey(user);
  await sql(`alter table eco_audit_events add constraint refuse_one check (key_id <> '${key.id}') not valid`);
  onTestFinished(() => sql('alter table eco_audit_events drop constraint refuse_one'));
  expect(await user.api('POST', '/api/keys/revoke', { key_id: key.id })).toMatchObject({
    status: 500,
    body: { error: 'Internal server error' },
  });
  expect(await verdictOf(key)).toBe('VALID');
});

test('the log filters by user, owner, action and dates, within what the actor may see', async () => {
  const [user, member, admin] = await Promise.all([signUp(), signUp(), signUpAdmin()]);
  const org = await createOrg(user, member);
  await createKey(user);
  const actions = async (...args) => (await eventsFor(...args)).map((event) => event.action);
  const all = ['API_KEY_CREATED', 'ORG_MEMBER_ADDED', 'ORG_CREATED'];

  expect(await actions(user)).toEqual(all);
  expect(await actions(member, { user_email: user.email })).toEqual([]);
  expect(await actions(admin, { userEmail: user.email.toUpperCase() })).toEqual(all);
  expect(await actions(user, { owner: org.id })).toEqual(all.slice(1));
  expect(await actions(user, { action: 'ORG_CREATED' })).toEqual(['ORG_CREATED']);
  const [newest, middle, oldest] = (await eventsFor(user)).map((event) => event.timestamp);
  expect(await actions(user, { start_date: middle, end_date: middle })).toEqual(['ORG_MEMBER_ADDED']);
  expect(await actions(user, { start_date: oldest.slice(0, 10), end_date: newest.slice(0, 10) })).toEqual(
    all,
  );
  expect(await actions(user, { end_date: '2020-01-01' })).toEqual([]);
});

test('the session cookie writes only from our own origin', async () => {
  const user = await signUp();
  let Cookie;
  const { auth } = createServerClient(shared.env.SUPABASE_URL, shared.env.SUPABASE_PUBLISHABLE_KEY, {
    cookieOptions: cookieOptions(defaultInstance.config),
    realtime: { transport: WebSocket },
    cookies: {
      getAll: () => [],
      setAll: (all) => void (Cookie = all.map(({ name, value }) => `${name}=${value}`).join('; ')),
    },
  });
  await auth.signInWithPassword(user);
  const create = (headers) =>
    jsonClient({ Cookie, ...headers })('POST', '/api/keys/generate', { name: 'a', scopes: [] });

  for (const headers of [
    {},
    { Origin: 'https://other.example' },
    { Origin: 'null' },
    { Origin: 'http://127.0.0.1:1' },
    { 'Sec-Fetch-Site': 'same-site' },
  ]) {
    expect(await create(headers)).toMatchObject({ status: 403, body: { code: 'CROSS_SITE' } });
  }
  expect((await ok(jsonClient({ Cookie })('GET', '/api/keys/list'))).total).toBe(0);
  expect((await create({ Origin: shared.url, Authorization: 'Basic dXNlcjpwYXNz' })).status).toBe(200);
});

test("an event names its owner, and an admin's address is shown only to those who read the whole log", async () => {
  const [user, admin] = await Promise.all([signUp(), signUpAdmin()]);
  const key = await createKey(user);
  const systemKey = await createKey(admin, { owner: 'system', scopes: ['admin', 'keys.write'] });
  const owner = key.owner.id;
  await ok(admin.api('PATCH', `/api/owners/${owner}`, { metadata: { tier: 1 } }));
  await ok(systemKey.api('POST', '/api/keys/revoke', { key_id: key.id }));
  await ok(admin.api('DELETE', `/api/keys/${systemKey.id}`));

  const addresses = async (reader) => (await eventsFor(reader, { owner })).map((event) => event.source_ip);
  expect(await addresses(admin)).toEqual(Array(3).fill('127.0.0.1'));
  expect(await addresses(user)).toEqual([null, null, '127.0.0.1']);
  expect(await eventsFor(admin, { owner })).toMatchObject(Array(3).fill({ owner_label: user.email }));

  await sql('update auth.users set email = $2 where id = $1', [admin.id, `new-${admin.email}`]);
  await ok(admin.api('GET', '/api/me'));
  await runCli(['admin', 'revoke', admin.id]);
  const csv = await ok(user.api('GET', '/api/audit-logs?format=csv'));
  expect(csv.match(/127\.0\.0\.1/g)).toHaveLength(1);
});

test('an event says how many credits were really taken away', async () => {
  const [user, admin] = await Promise.all([signUp(), signUpAdmin()]);
  for (const amount of [7, -2, -1000]) {
    const change = { meter: 'tokens', amount, idempotency_key: `${amount}` };
    await ok(admin.api('POST', `/api/owners/user:${user.id}/credits`, change));
  }
  const amounts = (await eventsFor(user)).map(({ changes }) => [changes.amount, changes.requested]);
  expect(amounts).toEqual([
    [-5, -1000],
    [-2, undefined],
    [7, undefined],
  ]);
});
