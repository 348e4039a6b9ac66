import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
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
  verdictOf,
  withKey,
} from '../support';
import { createCustomer, limit } from '../support/plans';

const nexus = createNexusKeys();
afterAll(nexus.close);
let admin;
beforeAll(async () => {
  admin = await signUpAdmin();
});

const URLS = [
  ['Postgres', () => shared.url],
  ['Redis', () => shared.redisInstanceUrl],
];

test('no creating, rotating or deleting of keys refills a limit, and no change of plan forgets what was spent', async () => {
  const { owner, plan, newKey, read, usage } = await createCustomer(nexus, [limit(3, 'month')]);
  const [first, testing] = [await newKey(), await newKey({ test_mode: true })];
  const successor = await nexus.as(owner).keys.rotate({ key_id: first.id });
  for (const key of [first, testing, successor]) expect(await verdictOf(key)).toBe('VALID');
  for (const { id } of [first, testing, successor]) await nexus.as(owner).keys.delete({ id });
  const key = await newKey();
  expect(await verdictOf(key, shared.redisInstanceUrl)).toBe('QUOTA_EXCEEDED');

  await nexus.admin.plans.put({ name: plan, limits: [limit(4, 'day')] });
  expect([await verdictOf(key), await verdictOf(key)]).toEqual(['VALID', 'QUOTA_EXCEEDED']);
  await nexus.admin.owners.update({ owner, limits: [limit(9, 'day'), limit(5, 'lifetime')] });
  expect((await read()).limits).toMatchObject([
    { per: 'day', limit: 9, used: 4, remaining: 5 },
    { per: 'lifetime', used: 4, remaining: 1, resets_at: null },
  ]);
  expect([await usage('requests'), await usage('cost')]).toEqual([4, 4]);
});

test.each(URLS)(
  'in %s, a refusal names its limit, and the headers list each limit on requests',
  async (_, url) => {
    const { newKey, read } = await createCustomer(nexus, [
      limit(2, 'hour'),
      limit(50, 'day'),
      limit(9, 'lifetime'),
      limit(1, 'day', 'tokens'),
    ]);
    const key = await newKey({ limits: [limit(7, 'hour')] });
    const { headers } = await ping(key, url());
    expect(headers.get('ratelimit-policy')).toBe(
      '"minute";q=1000;w=60, "hour";q=7;w=3600, "owner-hour";q=2;w=3600, "day";q=50;w=86400, "lifetime";q=9',
    );
    expect(headers.get('ratelimit')).toMatch(
      /^"minute";r=999;t=60, "hour";r=6;t=3600, "owner-hour";r=1;t=3600, "day";r=49;t=\d+, "lifetime";r=8$/,
    );
    expect([headers.get('x-ratelimit-limit'), headers.get('x-ratelimit-remaining')]).toEqual(['2', '1']);

    await ping(key, url());
    const refused = await ping(key, url());
    expect(refused).toMatchObject({ status: 429, body: { code: 'RATE_LIMITED', limit: limit(2, 'hour') } });
    expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(3500);
    // Neither the key's own windows nor any period paid for it.
    expect(refused.headers.get('ratelimit')).toMatch(/r=998.*r=5.*r=0.*r=48.*r=7/);
    expect((await read()).limits[1].used).toBe(2);
  },
);

test("a plan's rate replaces the default, and a key's own limits only narrow", async () => {
  const strict = createNexusKeys({ rateLimitPerMinute: 1 });
  onTestFinished(strict.close);
  const codes = async (key, count) =>
    (await inParallel(count, () => strict.verifyKey(key.key))).filter(({ valid }) => valid).length;
  const { newKey } = await createCustomer(nexus, [limit(6, 'minute')]);
  expect(await codes(await newKey({ rate_limit_per_minute: 2 }), 5)).toBe(2);
  expect(await codes(await newKey({ limits: [limit(1, 'day')] }), 1)).toBe(1);
  expect(await codes(await newKey({ limits: [limit(500, 'minute')] }), 9)).toBe(3);
  expect(await codes(await (await createCustomer(nexus, [limit(6, 'hour')])).newKey(), 3)).toBe(1);
});

test("a plan's scopes and number of keys bind when a key is made, and its scopes on every request", async () => {
  const { owner, plan, newKey } = await createCustomer(nexus, [], { scopes: ['read', 'write'], max_keys: 1 });
  await expect(newKey({ scopes: ['leads.read'] })).rejects.toMatchObject({
    status: 403,
    code: 'EXCEEDS_PLAN',
  });
  const key = await newKey({ scopes: ['read', 'write'] });
  await expect(newKey()).rejects.toMatchObject({ code: 'KEY_LIMIT_REACHED' });
  await nexus.admin.plans.put({ name: plan, limits: [], scopes: ['read'] });
  expect((await nexus.verifyKey(key.key)).key.scopes).toEqual(['read']);
  expect((await nexus.verifyKey(key.key, ['write'])).code).toBe('INSUFFICIENT_SCOPES');
  expect((await nexus.as(owner).keys.options()).scopes.map(({ name }) => name)).toEqual(['read']);
});

test("no one but an admin loosens an admin's limits, and no key makes a key with looser ones than its own", async () => {
  const { owner } = await createCustomer(nexus, [limit(5000, 'minute')]);
  const limits = [limit(10, 'day', 'tokens')];
  const caller = await createKey(admin, {
    owner,
    scopes: ['keys.write'],
    limits,
    rate_limit_per_minute: 1000,
  });
  const create = (fields) =>
    caller.api('POST', '/api/keys/generate', { name: randomUUID(), scopes: [], ...fields });
  for (const [fields, status] of [
    [{ rate_limit_per_minute: 1000 }, 403],
    [{ rate_limit_per_minute: 1000, limits: [limit(11, 'day', 'tokens')] }, 403],
    // With none of its own, it would have the plan's 5,000.
    [{ limits }, 403],
    [{ rate_limit_per_minute: 1000, limits }, 200],
  ]) {
    expect((await create(fields)).status, JSON.stringify(fields)).toBe(status);
  }
  const { keys } = nexus.as(owner);
  const { id } = await keys.rotate({ key_id: caller.id });
  for (const patch of [{ limits: [] }, { rate_limit_per_minute: null }])
    await expect(keys.update({ id, ...patch })).rejects.toMatchObject({ status: 403 });
  await keys.update({ id, limits: [limit(5, 'day', 'tokens')] });
  expect((await keys.get({ id: caller.id })).limits).toEqual([limit(5, 'day', 'tokens')]);
});

test('bad limits, amounts and plans get 400 and change nothing, and a plan in use cannot be deleted', async () => {
  const { owner, plan, read } = await createCustomer(nexus, [limit(1, 'day')]);
  const before = await read();
  const badLimits = [
    ...[-1, 1.5, 2 ** 53, '5', null].map((count) => [limit(count, 'day')]),
    [limit(1, 'week')],
    [limit(1, 'day', 'two words')],
    [limit(1, 'day'), limit(2, 'day')],
    [{ ...limit(1, 'day'), burst: 2 }],
    Array.from({ length: 21 }, (_, nth) => limit(1, 'day', `m${nth}`)),
  ];
  for (const [method, path, body] of [
    ...badLimits.flatMap((limits) => [
      ['PUT', `/api/plans/${plan}`, { limits }],
      ['PATCH', `/api/owners/${owner}`, { label: 'Changed', limits }],
      ['POST', '/api/keys/generate', { owner, name: 'x', scopes: [], limits }],
    ]),
    ...[0, 0.5, 2 ** 53, '1'].map((amount) => [
      'POST',
      `/api/owners/${owner}/credits`,
      { meter: 'requests', amount, idempotency_key: 'a' },
    ]),
    ['PATCH', `/api/owners/${owner}`, { label: 'Changed', plan: 'unheard-of' }],
    ['PATCH', `/api/owners/${owner}`, { billing_anchor: '2030-02-30' }],
    ['PUT', `/api/plans/${plan}`, { limits: [], scopes: ['unheard-of'] }],
    ['PUT', '/api/plans/a%20b', { limits: [] }],
  ]) {
    expect((await admin.api(method, path, body)).status, JSON.stringify(body)).toBe(400);
  }
  expect(await read()).toEqual(before);
  await expect(
    sql(`update eco_identities set limits = '[{"meter": "a"}]' where eco_id = $1`, [before.id]),
  ).rejects.toThrow('limits must be');

  expect((await admin.api('DELETE', `/api/plans/${plan}`)).body.code).toBe('PLAN_IN_USE');
  await nexus.admin.owners.delete({ owner });
  await ok(admin.api('DELETE', `/api/plans/${plan}`));
});

test('credits pay for what exceeds a limit, parallel top-ups with one key add once, and the ledger sums to the balance', async () => {
  const { owner, newKey, read, topUp, usage } = await createCustomer(nexus, [limit(5, 'month')]);
  const body = { meter: 'requests', amount: 20, idempotency_key: 'payment-1' };
  const urls = URLS.map(([, url]) => url());
  expect(
    await statusesOf(
      inParallel(12, (nth) => admin.api('POST', `${urls[nth % 2]}/api/owners/${owner}/credits`, body)),
    ),
  ).toEqual({ 200: 12 });
  for (const other of [
    ['requests', 21],
    ['tokens', 20],
  ])
    await expect(topUp(...other, 'payment-1')).rejects.toMatchObject({ status: 409 });

  const key = await newKey();
  expect(await statusesOf(inParallel(60, (nth) => ping(key, urls[nth % 2])))).toEqual({ 200: 25, 429: 35 });
  await topUp('requests', 7);
  expect(await topUp('requests', -100)).toMatchObject({ amount: -7, balance: 0 });
  await topUp('requests', Number.MAX_SAFE_INTEGER);
  await expect(topUp('requests', 1)).rejects.toMatchObject({ status: 400 });
  const { entries } = await nexus.admin.owners.credits({ owner });
  expect(entries.toReversed().reduce((sum, { amount }) => sum + amount, 0)).toBe(Number.MAX_SAFE_INTEGER);
  expect(await read()).toMatchObject({
    limits: [{ used: 5 }],
    credits: { requests: Number.MAX_SAFE_INTEGER },
  });
  expect(await usage('requests')).toBe(25);
});

test('an owner with no limits has no counter, and its usage outlives its keys and their logs', async () => {
  const owner = `tenant:${randomUUID()}`;
  const { keys, owners } = nexus.as(owner);
  const key = await keys.create({ name: 'CI', scopes: [] });
  await Promise.all([0, 1, 7].map((cost) => nexus.verifyKey(key.key, { cost })));
  await nexus.verifyKey(key.key, ['write']);
  expect(await sql('select from eco_quota_usage where holder = $1', [key.owner.id])).toEqual([]);
  await nexus.verifyKey(key.key, { cost: 2, spend: { tokens: 30 } });
  await keys.delete({ id: key.id });
  await sql('delete from eco_request_logs where owner_id = $1', [key.owner.id]);
  await sql('delete from eco_request_spend where owner_id = $1', [key.owner.id]);
  const totals = await Promise.all(
    ['requests', 'cost', 'tokens', 'other'].map(
      async (meter) => (await owners.usage({ owner, meter })).total,
    ),
  );
  expect(totals).toEqual([4, 10, 30, 0]);
  expect(await owners.usage({ owner, meter: 'tokens', bucket: 'day', format: 'csv' })).toMatch(
    /^start,count\r\n\S+T00:00:00.000Z,30\r\n$/,
  );
  expect((await owners.usage({ owner, end_date: '2020-01-01' })).total).toBe(0);
});

test('each limit is announced once as near and once as reached, to its owner and to an admin who hears all', async () => {
  const { id, owner, newKey } = await createCustomer(nexus, [limit(10, 'month')]);
  const hearer = await signUpAdmin();
  const fields = { url: 'https://hook.invalid', events: ['owner.limit_nearing', 'owner.limit_reached'] };
  const hooks = [
    await nexus.as(owner).webhooks.create(fields),
    await ok(hearer.api('POST', '/api/webhooks', { ...fields, all_owners: true })),
  ];
  onTestFinished(() => Promise.all(hooks.map((hook) => nexus.admin.webhooks.delete({ id: hook.id }))));
  const heard = async (hook) =>
    (await nexus.admin.webhooks.deliveries({ id: hook.id })).deliveries
      .map(({ payload }) => payload)
      .filter(({ data }) => data.owner_id === id);
  const key = await newKey();
  await inParallel(7, () => ping(key));
  expect(await heard(hooks[0])).toEqual([]);
  await ping(key);
  await inParallel(20, (nth) => ping(key, URLS[nth % 2][1]()));
  for (const hook of hooks) {
    expect(await heard(hook)).toMatchObject([
      {
        type: 'owner.limit_reached',
        data: { limit: limit(10, 'month'), used: 10, external_id: owner.slice(7) },
      },
      { type: 'owner.limit_nearing', data: { used: 8 } },
    ]);
  }

  const theirKey = await createKey(hearer, { scopes: ['keys.read', 'keys.write'] });
  expect(
    (await withKey(theirKey.key)('PATCH', `/api/webhooks/${hooks[1].id}`, { url: 'https://thief.invalid' }))
      .status,
  ).toBe(404);
  expect((await (await signUp()).api('POST', '/api/webhooks', { ...fields, all_owners: true })).status).toBe(
    403,
  );
  await setAdmin(hearer, false);
  await nexus.admin.owners.update({ owner, limits: [limit(11, 'month')] });
  await ping(key);
  expect([(await heard(hooks[0])).length, (await heard(hooks[1])).length]).toEqual([4, 2]);
});

test('the CLI sets plans, limits and credits, and reads usage', async () => {
  const [plan, owner] = [randomUUID(), `tenant:${randomUUID()}`];
  const run = async (line) => (await runCli(line.split(' '))).output;
  expect(await run(`plans set ${plan} --limit 100/minute --limit tokens=5000/month --max-keys 3`)).toContain(
    'requests=100/minute tokens=5000/month',
  );
  expect(await run(`plans set ${plan} --limit 1.5/day`)).toContain('--limit must be');
  expect(await run(`owners update ${owner} --plan ${plan} --limit tokens=9/month`)).toMatch(
    /tokens=9\/month +0 +9/,
  );
  expect(await run(`owners credit ${owner} --meter tokens --amount 40 --idempotency-key a`)).toBe(
    'Credits for tokens: 40\n',
  );
  await nexus.verifyKey((await nexus.as(owner).keys.create({ name: 'CI', scopes: [] })).key, {
    spend: { tokens: 12 },
  });
  expect(await run(`owners usage ${owner} --meter tokens`)).toMatch(/Total +12/);
  expect(JSON.parse(await run(`owners update ${owner} --no-plan --no-limit --json`))).toMatchObject({
    plan: null,
    limits: [],
    credits: { tokens: 37 },
  });
});
