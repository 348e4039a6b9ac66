import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  createKey,
  inParallel,
  ok,
  ping,
  runCli,
  setAdmin,
  shared,
  signUp,
  signUpAdmin,
  sql,
  statusesOf,
  withKey,
} from '../support';
import { callRoute, limit } from '../support/plans';

// Each way in remembers the key, on an instance that none of the changes go through.
const [guarding, verifying] = [
  createNexusKeys({ logLevel: 'silent' }),
  createNexusKeys({ logLevel: 'silent' }),
];
afterAll(() => Promise.all([guarding.close(), verifying.close()]));

let admin;
const asAdmin = (method, path, body?) => ok(admin.api(method, `${shared.redisInstanceUrl}/api${path}`, body));
beforeAll(async () => {
  admin = await signUpAdmin();
});

const WAYS = [
  async (key, scopes) =>
    (
      await (
        await callRoute(
          guarding.requireScopes(scopes)(() => Response.json({ code: 'VALID' })),
          key,
        )
      ).json()
    ).code,
  async (key, scopes) => (await verifying.verifyKey(key.key, scopes)).code,
  async (key, scopes) =>
    (await withKey(key.key)('GET', `/api/keys/authorize?scopes=${scopes}`)).body.code ?? 'VALID',
];

const onRow = (table, column, set, back) =>
  [set, back].map(
    (text) => (it) =>
      sql(`update ${table} set ${text} where ${column} = $1`, [
        { id: it.id, eco_id: it.owner.id, name: it.plan }[column],
      ]),
  );
const onKey = (set, back) => onRow('eco_api_keys', 'id', set, back);
const patching = (path, change, back) =>
  [change, back].map((body) => (it) => asAdmin('PATCH', path(it), body));
const patchKey = (...bodies) => patching(({ id }) => `/keys/${id}`, ...bodies);
const patchOwner = (...bodies) => patching(({ owner }) => `/owners/${owner.id}`, ...bodies);
const putPlan = (body) =>
  [body, {}].map(
    (fields) =>
      ({ plan }) =>
        asAdmin('PUT', `/plans/${plan}`, { limits: [], ...fields }),
  );
const onUser = (set, back) =>
  [set, back].map(
    (text) =>
      ({ user }) =>
        sql(`update auth.users set ${text} where id = $1`, [user.id]),
  );

/** The code after a change, the change, and what undoes it if anything can. */
const CHANGES = {
  'revoking by a route': ['KEY_REVOKED', ({ id }) => asAdmin('POST', '/keys/revoke', { key_id: id })],
  'revoking by the CLI': ['KEY_REVOKED', ({ id }) => runCli(['keys', 'revoke', id])],
  'a leak report': ['KEY_REVOKED', ({ key }) => asAdmin('POST', '/keys/report-leak', { keys: [key] })],
  'a rotation with no grace': [
    'KEY_EXPIRED',
    ({ id }) => asAdmin('POST', '/keys/rotate', { key_id: id, grace_seconds: 0 }),
  ],
  'deleting by SQL': ['INVALID_KEY', ({ id }) => sql('delete from eco_api_keys where id = $1', [id])],
  'disabling by a route': ['KEY_DISABLED', ...patchKey({ enabled: false }, { enabled: true })],
  'its allowlist': ['IP_NOT_ALLOWED', ...patchKey({ allowed_ips: ['192.0.2.1'] }, { allowed_ips: [] })],
  'its limits': ['RATE_LIMITED', ...patchKey({ limits: [limit(0, 'hour')] }, { limits: [] })],
  'its status by SQL': ['KEY_DISABLED', ...onKey(`status = 'disabled'`, `status = 'active'`)],
  'its scopes by SQL': [
    'INSUFFICIENT_SCOPES',
    ...onKey(`scopes = scopes[2:]`, `scopes = 'read'::text || scopes`),
  ],
  'its expiry by SQL': ['KEY_EXPIRED', ...onKey('expires_at = now()', 'expires_at = null')],
  'its rate limit by SQL': [
    'RATE_LIMITED',
    ...onKey('rate_limit_per_minute = 1', 'rate_limit_per_minute = null'),
  ],
  'its seal by SQL': ['INVALID_KEY', ...onKey('seal = reverse(seal)', 'seal = reverse(seal)')],
  'a ban': ['OWNER_INACTIVE', ...onUser(`banned_until = 'infinity'`, 'banned_until = null')],
  'deleting its user': ['OWNER_INACTIVE', ...onUser('deleted_at = now()', 'deleted_at = null')],
  'disabling its owner': ['OWNER_INACTIVE', ...patchOwner({ enabled: false }, { enabled: true })],
  'its owner by SQL': [
    'OWNER_INACTIVE',
    ...onRow('eco_identities', 'eco_id', 'enabled = false', 'enabled = true'),
  ],
  "its owner's limits": ['QUOTA_EXCEEDED', ...patchOwner({ limits: [limit(1, 'day')] }, { limits: [] })],
  "its plan's limits": ['QUOTA_EXCEEDED', ...putPlan({ limits: [limit(1, 'day')] })],
  "its plan's scopes": ['INSUFFICIENT_SCOPES', ...putPlan({ scopes: [] })],
  'its plan by SQL': ['INSUFFICIENT_SCOPES', ...onRow('eco_plans', 'name', `scopes = '{}'`, 'scopes = null')],
  "its user's being an admin": [
    'INSUFFICIENT_SCOPES',
    ({ user }) => setAdmin(user, false),
    ({ user }) => setAdmin(user),
  ],
};

async function warmKey(scopes = ['read', 'admin']) {
  const [user, plan] = [await signUpAdmin(), randomUUID()];
  const key = { ...(await createKey(user, { scopes })), user, plan };
  await asAdmin('PUT', `/plans/${plan}`, { limits: [] });
  await asAdmin('PATCH', `/owners/${key.owner.id}`, { plan });
  let admitted = 0;
  async function expectCode(code) {
    expect(await Promise.all(WAYS.map((way) => way(key, scopes)))).toEqual(WAYS.map(() => code));
    admitted += code === 'VALID' ? WAYS.length : 0;
    const [counts] = await sql(
      `select (select used::int from eco_private.rate_windows where subject = $1) as taken,
        (select lifetime_spent::int from eco_quota_usage where lineage_id = $2 || ' requests') as spent`,
      [key.id, key.owner.id],
    );
    // A stale verdict spends nothing. A request that a period refuses has taken from its window.
    expect(counts.spent).toBe(admitted);
    if (code !== 'QUOTA_EXCEEDED' && !key.metQuota) expect(counts.taken).toBe(admitted);
    else key.metQuota = true;
  }
  await expectCode('VALID');
  return { key, expectCode };
}

test.each(Object.entries(CHANGES))(
  '%s holds from the next request, and so does undoing it',
  async (_, [code, change, undo]) => {
    const { key, expectCode } = await warmKey();
    await change(key);
    await expectCode(code);
    if (!undo) return;
    await undo(key);
    await expectCode('VALID');
  },
);

test('an edit of the catalogue holds from the next request, both ways', async () => {
  const name = randomUUID();
  await asAdmin('POST', '/scopes', { name });
  const { key, expectCode } = await warmKey([name]);
  await setAdmin(key.user, false);
  for (const [adminOnly, code] of [
    [false, 'VALID'],
    [true, 'INSUFFICIENT_SCOPES'],
    [false, 'VALID'],
  ]) {
    await sql('update eco_scopes set admin_only = $2 where name = $1', [name, adminOnly]);
    await expectCode(code);
  }
});

test('a key expires and a ban ends when their time comes, with no row changed', async () => {
  const [expiring, banned] = [await warmKey(), await warmKey()];
  const [{ end }] = await sql(
    `update eco_api_keys set expires_at = now() + '3 s' where id = $1 returning expires_at as end`,
    [expiring.key.id],
  );
  await sql('update auth.users set banned_until = $2 where id = $1', [banned.key.user.id, end]);
  await Promise.all([expiring.expectCode('VALID'), banned.expectCode('OWNER_INACTIVE')]);
  await sleep(end - Date.now() + 20);
  await Promise.all([expiring.expectCode('KEY_EXPIRED'), banned.expectCode('VALID')]);
});

test.each([() => shared.url, () => shared.redisInstanceUrl])(
  "the verify route heeds a change to either key, logs each once, and a refused service spends nothing of its client's",
  async (url) => {
    const [caller, client] = [
      await createKey(admin, { owner: 'system', scopes: ['keys.verify'] }),
      await createKey(await signUp()),
    ];
    async function ask() {
      const { status, body } = await caller.api('POST', `${url()}/api/keys/verify`, { key: client.key });
      return [status, body.code, body.rate_limit?.remaining];
    }
    const enable = ({ id }, enabled) =>
      sql('update eco_api_keys set status = $2 where id = $1', [id, enabled ? 'active' : 'disabled']);
    expect([await ask(), await ask()]).toEqual([
      [200, 'VALID', 999],
      [200, 'VALID', 998],
    ]);
    await enable(caller, false);
    expect(await ask()).toEqual([401, 'KEY_DISABLED', undefined]);
    await Promise.all([enable(caller, true), enable(client, false)]);
    expect([await ask(), await ask()]).toEqual(Array(2).fill([200, 'KEY_DISABLED', undefined]));
    await enable(client, true);
    expect(await ask()).toEqual([200, 'VALID', 997]);
    const statuses = async ({ id }) =>
      (await asAdmin('GET', `/keys/${id}/logs`)).logs.map((row) => row.status_code).reverse();
    expect([await statuses(caller), await statuses(client)]).toEqual([
      [200, 200, 401, 200, 200, 200],
      [200, 200, 401, 401, 200],
    ]);
  },
);

test('with Redis, what was taken on stale facts is refunded, so a revoked key spends nothing of its owner', async () => {
  const owner = `tenant:${randomUUID()}`;
  await asAdmin('PATCH', `/owners/${owner}`, { limits: [limit(10, 'hour')] });
  const [revoked, renamed] = [await createKey(admin, { owner }), await createKey(admin, { owner })];
  const send = (key, times) => statusesOf(inParallel(times, () => ping(key, shared.redisInstanceUrl)));
  for (const key of [revoked, renamed]) expect(await send(key, 1)).toEqual({ 200: 1 });
  await asAdmin('POST', '/keys/revoke', { key_id: revoked.id });
  await asAdmin('PATCH', `/keys/${renamed.id}`, { name: 'Renamed' });

  expect(await send(revoked, 20)).toEqual({ 401: 20 });
  expect(await send(renamed, 1)).toEqual({ 200: 1 });
  expect(await send(renamed, 20)).toEqual({ 200: 7, 429: 13 });
});

test('with Redis, a burst on stale facts is admitted up to the limit', async () => {
  const key = await createKey(admin, { rate_limit_per_minute: 31 });
  const send = (times) => statusesOf(inParallel(times, () => ping(key, shared.redisInstanceUrl)));
  await send(1);
  await asAdmin('PATCH', `/keys/${key.id}`, { name: randomUUID() });
  expect(await send(30)).toEqual({ 200: 30 });
  expect(await send(5)).toEqual({ 429: 5 });
});
