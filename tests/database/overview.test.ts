import { createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { newRequestId } from '../../lib/platform/base/ids';
import { logEntry } from '../../lib/verdict/verify/log-row';
import { inParallel, sqlAs, startDatabase } from '../support';
import { createCustomer, limit } from '../support/plans';

// A database of its own, in which no background work runs unless a test asks for it.
let database, nexus;
beforeAll(async () => {
  database = await startDatabase();
  nexus = createNexusKeys({
    databaseUrl: database.env.DATABASE_URL,
    apiKeyEncryptionKey: database.env.API_KEY_ENCRYPTION_KEY,
  });
});
afterAll(() => nexus.close().then(database.stop));

const MINUTE = 60_000;

function log(key, count, make) {
  const rows = Array.from({ length: count }, (_, nth) => {
    const { ago, ...fields } = make(nth);
    const time = Date.now() - ago;
    return {
      id: newRequestId(time),
      created_at: new Date(time).toISOString(),
      key_id: key.id,
      owner_id: key.owner.id,
      outcome: 'VALID',
      status_code: 200,
      method: 'GET',
      endpoint: '/a',
      duration_ms: 1,
      ...fields,
    };
  });
  return database.sql(`select eco_private.log_requests(gen_random_uuid(), 1, $1, '{}')`, [
    rows.map((row) => logEntry(row)),
  ]);
}

test("the figures are the log's before and after background work, which counts each row once, and lead to their rows", async () => {
  const [first, second] = [await createCustomer(nexus, []), await createCustomer(nexus, [])];
  const [busy, quiet, theirs] = [await first.newKey(), await first.newKey(), await second.newKey()];
  await log(busy, 200, (nth) => ({
    ago: (nth + 1) * MINUTE,
    endpoint: `/users/${nth}/posts`,
    duration_ms: nth + 1,
    status_code: nth < 10 ? 502 : 200,
  }));
  await log(quiet, 7, () => ({ ago: 0, method: 'POST', outcome: 'KEY_DISABLED', status_code: 401 }));
  const flood = (Date.now() % MINUTE) + 4.5 * MINUTE;
  await log(theirs, 130, () => ({ ago: flood, outcome: 'RATE_LIMITED', status_code: 429 }));
  await log(theirs, 5, () => ({ ago: 26 * 60 * MINUTE }));

  const mine = nexus.as(first.owner).requests;
  async function check() {
    const own = await mine.overview();
    expect(own).toMatchObject({
      admitted: 200,
      refused: 7,
      failed: 10,
      behind: false,
      owners: [],
      refusals: [{ code: 'KEY_DISABLED', count: 7 }],
      endpoints: [
        { method: 'GET', endpoint: '/users/{id}/posts', count: 200 },
        { method: 'POST', endpoint: '/a', count: 7 },
      ],
      keys: [
        { id: busy.id, name: busy.name, count: 200 },
        { id: quiet.id, count: 7 },
      ],
    });
    expect(Math.max(Math.abs(own.p50_ms / 100 - 1), Math.abs(own.p95_ms / 190 - 1))).toBeLessThan(0.05);
    expect(own.buckets.reduce((sum, { count }) => sum + count, 0)).toBe(200);
    expect(await nexus.admin.requests.overview({ owner: 'all' })).toMatchObject({
      admitted: 200,
      refused: 137,
      refusals: [{ code: 'RATE_LIMITED', count: 100 }, { code: 'UNLISTED', count: 30 }, { count: 7 }],
      keys: [busy, theirs, quiet].map(({ id, owner }) => ({ id, owner_label: owner.label })),
      owners: [
        { id: first.id, count: 207 },
        { id: second.id, count: 130 },
      ],
    });
  }
  await check();
  await inParallel(3, nexus.runDueWork);
  await nexus.runDueWork();
  await check();
  // What was summed no longer needs the log.
  await database.sql(`delete from eco_request_logs where key_id = $1`, [theirs.id]);
  await check();

  const rowsBehind = async (filters) => (await mine.list({ limit: 200, ...filters })).requests.length;
  const filters = [
    { method: 'GET', endpoint: '/users/{id}/posts' },
    { status: '5xx' },
    { outcome: 'KEY_DISABLED' },
    { key_id: quiet.id },
    { min_duration_ms: 191 },
    { key_id: theirs.id },
  ];
  expect(await Promise.all(filters.map(rowsBehind))).toEqual([200, 10, 7, 7, 10, 0]);
});

test('a request that ends long after its start is counted by the later pass', async () => {
  const { owner, newKey } = await createCustomer(nexus, []);
  await nexus.runDueWork();
  await database.sql(
    `update eco_private.traffic_progress set counted_until = counted_until - interval '10 minutes' where slow`,
  );
  await log(await newKey(), 1, () => ({ ago: 25 * MINUTE, duration_ms: 5 * MINUTE }));
  await nexus.runDueWork();
  expect(await nexus.as(owner).requests.overview()).toMatchObject({
    admitted: 1,
    p50_ms: expect.closeTo(5 * MINUTE, -4.5),
  });
});

test('paths that differ only in an id are one endpoint, and others stay apart', async () => {
  const ids = [
    '7',
    '7.json',
    'user_42',
    crypto.randomUUID(),
    'deadbeefcafe',
    '01ARZ3NDEKTSV4RRFFQ69G5FAV',
    'cus_NffrFeUfNV2Hib',
    'eco_api_aBcDeFgHiJkLmNoPqRsTuV',
    'clh3amtzkabcdefghijklmnop',
    '[redacted]',
  ];
  const words = ['v1', 'oauth2', 'base64url', 'user-settings', 'getOrganizationMembers', 'sha256', '', 'é'];
  const rows = await database.sql(
    `select eco_private.endpoint_of('/api/' || part || '/x') as shape from unnest($1::text[]) part`,
    [[...ids, ...words]],
  );
  expect(rows.map(({ shape }) => shape)).toEqual(
    [...ids.map(() => '{id}'), ...words].map((part) => `/api/${part}/x`),
  );
});

test("a request is found by its id, by its owner and by admins alone, and the sums are no one else's either", async () => {
  const [mine, other] = [await createCustomer(nexus, []), await createCustomer(nexus, [])];
  const { request_id } = await nexus.verifyKey((await mine.newKey()).key);
  const find = async (functions, id = request_id) =>
    (await functions.requests.list({ request_id: id })).requests.length;
  expect([
    await find(nexus.as(mine.owner), ` ${request_id.toUpperCase()}`),
    await find(nexus.admin),
    await find(nexus.as(other.owner)),
  ]).toEqual([1, 1, 0]);
  expect(await find(nexus.admin, 'ffffffff-ffff-7fff-bfff-ffffffffffff')).toBe(0);
  for (const bad of [{ request_id: 'x' }, { status: '500' }, { endpoint: '\0' }])
    await expect(nexus.admin.requests.list(bad)).rejects.toMatchObject({ status: 400 });
  await expect(nexus.admin.requests.overview({ start_date: '2020-01-01' })).rejects.toMatchObject({
    status: 400,
  });
  for (const call of [
    `read_traffic('${mine.id}', now())`,
    `read_traffic('all', now())`,
    `owners_to_watch('all')`,
    'idle_key_ids()',
  ]) {
    await expect(
      sqlAs('eco_app', {}, `select eco_private.${call}`, [], database.env.DATABASE_URL),
    ).rejects.toMatchObject({ code: '42501' });
  }
});

test('what needs attention is listed for its owner and for admins, until it is dealt with', async () => {
  const { id, owner, newKey } = await createCustomer(nexus, [limit(5, 'month'), limit(99, 'day')]);
  const [expiring, unused, leaked, fine] = [
    await newKey({ expires_in_days: 3 }),
    await newKey(),
    await newKey(),
    await newKey({ expires_in_days: 30 }),
  ];
  const hook = await nexus.as(owner).webhooks.create({ url: 'http://hook.invalid/', events: ['key.leaked'] });
  await database.sql(`
    update eco_api_keys set created_at = now() - interval '31 days' where id in ('${unused.id}', '${fine.id}');
    update eco_api_keys set status = 'revoked', revoked_at = now(), leaked_at = now() where id = '${leaked.id}';
    insert into eco_webhook_deliveries (endpoint_id, payload, error, next_attempt_at) values ('${hook.id}', '{}', 'Refused', now() + interval '1 hour')`);
  await inParallel(4, () => nexus.verifyKey(fine.key));
  await database.sql('delete from eco_private.hourly_work');
  await nexus.runDueWork();
  const both = async () =>
    (
      await Promise.all([
        nexus.as(owner).requests.overview(),
        nexus.admin.requests.overview({ owner: 'all' }),
      ])
    ).map(({ attention }) => attention);
  const listed = {
    expiring_keys: [{ id: expiring.id, at: expiring.expires_at }],
    unused_keys: [{ id: unused.id, owner_label: unused.owner.label }],
    leaked_keys: [{ id: leaked.id }],
    owners_near_limit: [{ id, ...limit(5, 'month'), used: 4 }],
    failing_webhooks: [{ id: hook.id, retries_ran_out: false }],
  };
  expect(await both()).toMatchObject([listed, listed]);

  await nexus
    .as(owner)
    .keys.rotate({ key_id: expiring.id, grace_seconds: 0 })
    .then((next) => nexus.as(owner).keys.revoke({ key_id: next.id }));
  await nexus.admin.owners.update({ owner, limits: [limit(50, 'month')] });
  await nexus.verifyKey(unused.key);
  await nexus.as(owner).webhooks.update({ id: hook.id, enabled: false });
  const left = { ...listed, expiring_keys: [], unused_keys: [], owners_near_limit: [], failing_webhooks: [] };
  expect(await both()).toMatchObject([left, left]);
});

test('an endpoint whose retries ran out needs attention until it takes a message again', async () => {
  const { owner } = await createCustomer(nexus, []);
  const create = () =>
    nexus.as(owner).webhooks.create({ url: 'http://hook.invalid/', events: ['key.leaked'] });
  const [first, second, gone] = [await create(), await create(), await create()];
  const finish = (hook, status, response, queued, tried) =>
    database.sql(
      `insert into eco_webhook_deliveries (endpoint_id, payload, status, response_status, created_at, last_attempt_at, next_attempt_at)
      values ($1, '{}', $2, $3, now() - $4::interval, now() - $5::interval, null)`,
      [hook.id, status, response, queued, tried],
    );
  async function expectListed(...hooks) {
    for (const overview of [
      nexus.as(owner).requests.overview,
      () => nexus.admin.requests.overview({ owner: 'all' }),
    ]) {
      expect((await overview()).attention.failing_webhooks).toMatchObject(
        hooks.map(({ id }) => ({ id, retries_ran_out: true })),
      );
    }
  }
  for (const hook of [first, second]) await finish(hook, 'failed', 500, '4 days', '1 day');
  await finish(first, 'delivered', 200, '2 days', '2 days');
  await finish(gone, 'failed', 410, '1 day', '1 day');
  await expectListed(first, second);
  await finish(first, 'delivered', 200, '1 hour', '1 hour');
  await expectListed(second);
  await nexus.as(owner).webhooks.update({ id: second.id, enabled: false });
  await expectListed();
});
