import { closeConnections, requireScopes } from '@nexus/auth';
import { afterAll, expect, test } from 'vitest';
import { quotaResetAt } from '../../lib/verdict/limits/quota';
import {
  createKey,
  inParallel,
  ok,
  ping,
  rotateKey,
  shared,
  signUp,
  sql,
  statusesOf,
  verdictOf,
} from '../support';

afterAll(closeConnections);

const lifetime = (limit) => ({ quota: { limit, period: 'lifetime' } });
const quotaOf = async (user, key) => (await ok(user.api('GET', `/api/keys/${key.id}`))).quota;

test('a quota is never overspent, across instances, limiters and a rotation', async () => {
  const user = await signUp();
  const old = await createKey(user, lifetime(50));
  const successor = await rotateKey(user, old);
  const responses = inParallel(200, (index) =>
    ping(index % 3 ? old : successor, index % 2 ? shared.url : shared.redisInstanceUrl),
  );
  expect(await statusesOf(responses)).toEqual({ 200: 50, 429: 150 });
  await ok(user.api('DELETE', `/api/keys/${old.id}`));
  expect(await quotaOf(user, successor)).toEqual({
    limit: 50,
    period: 'lifetime',
    remaining: 0,
    resets_at: null,
  });
  const { body, headers } = await ping(successor);
  expect([body.code, headers.has('retry-after'), headers.has('x-ratelimit-limit')]).toEqual([
    'QUOTA_EXCEEDED',
    true,
    true,
  ]);
});

test('a cost is spent whole or not at all, and a cost of 0 is always allowed', async () => {
  const { key } = await createKey(await signUp(), lifetime(10));
  const spend = async (cost) => {
    const response = await requireScopes([], { cost })(() => new Response())(
      new Request('http://localhost/', { headers: { 'X-API-Key': key } }),
    );
    return `${response.status} ${response.headers.get('x-quota-remaining')}`;
  };
  expect(await Promise.all([4, 4, 4, 2, 1, 0].map(spend))).toEqual([
    '200 6',
    '200 2',
    '429 2',
    '200 0',
    '429 0',
    '200 0',
  ]);
});

test('a refused request spends no quota, and a key without one has no counter', async () => {
  const user = await signUp();
  const [key, free] = [
    await createKey(user, { ...lifetime(10), rate_limit_per_minute: 2 }),
    await createKey(user),
  ];
  await key.api('GET', '/api/secure/leads');
  await inParallel(5, () => ping(key));
  await ping(free);
  expect((await quotaOf(user, key)).remaining).toBe(8);
  expect(await sql('select from eco_quota_usage where lineage_id = $1', [free.id])).toEqual([]);
});

test.each(['day', 'month'])(
  'a quota for a %s resets at the UTC boundary and not before, with no job',
  async (period) => {
    const user = await signUp();
    const key = await createKey(user, { quota: { limit: 1, period } });
    await ping(key);
    const spentAt = (daysBefore) =>
      sql(
        `update eco_quota_usage set spent_on = date_trunc($2, now() at time zone 'UTC')::date - $3::int where lineage_id = $1`,
        [key.id, period, daysBefore],
      );

    await spentAt(0);
    const { body, headers } = await ping(key);
    const { resets_at } = await quotaOf(user, key);
    expect(body.code).toBe('QUOTA_EXCEEDED');
    expect(Number(headers.get('retry-after'))).toBeCloseTo((Date.parse(resets_at) - Date.now()) / 1000, -1);

    await spentAt(1);
    expect((await quotaOf(user, key)).remaining).toBe(1);
    expect([await verdictOf(key), await verdictOf(key)]).toEqual(['VALID', 'QUOTA_EXCEEDED']);
  },
);

test('changing the period does not forget what was spent', async () => {
  const user = await signUp();
  const key = await createKey(user, { quota: { limit: 2, period: 'day' } });
  await ping(key);
  expect((await ok(user.api('PATCH', `/api/keys/${key.id}`, lifetime(2)))).quota.remaining).toBe(1);
});

test('periods end at UTC midnight, over a year end and a leap day', () => {
  const end = (period, time) => new Date(quotaResetAt(period, Date.parse(time))).toISOString();
  expect(end('month', '2027-12-31T23:59:59.999Z')).toBe('2028-01-01T00:00:00.000Z');
  expect(end('day', '2028-02-28T00:00:00.000Z')).toBe('2028-02-29T00:00:00.000Z');
});
