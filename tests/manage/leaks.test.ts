import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  createKey,
  inParallel,
  jsonClient,
  ok,
  signUp,
  startInstance,
  statusesOf,
  verdictOf,
} from '../support';

let proxied;
beforeAll(async () => {
  proxied = await startInstance({ TRUSTED_PROXY_HOPS: '1' });
});
afterAll(() => proxied.stop());

const report = (keys, from = '192.0.2.1') =>
  jsonClient({ 'X-Forwarded-For': from }, proxied.url)('POST', '/api/keys/report-leak', { keys });

test('202: a reported key is revoked at once, marked, and audited once; the answer is the same for any key', async () => {
  const user = await signUp();
  const [leaked, safe] = [await createKey(user), await createKey(user)];
  const real = await report([` ${leaked.key}\n`, leaked.key, '\0']);
  const unknown = await report([safe.id, `${safe.id}.${'a'.repeat(22)}`]);
  expect([real.status, real.body, [...real.headers.keys()]]).toEqual([
    202,
    unknown.body,
    [...unknown.headers.keys()],
  ]);
  expect([await verdictOf(leaked), await verdictOf(safe)]).toEqual(['KEY_REVOKED', 'VALID']);

  await report([leaked.key]);
  expect((await ok(user.api('GET', `/api/keys/${leaked.id}`))).leaked_at).not.toBeNull();
  expect(
    (await ok(user.api('GET', `/api/audit-logs?key_id=${leaked.id}&kind=changes`))).events,
  ).toMatchObject([
    { action: 'API_KEY_LEAKED', source_ip: '192.0.2.1', user_email: null },
    { action: 'API_KEY_REVOKED', changes: { reason: 'leaked' } },
    { action: 'API_KEY_CREATED' },
  ]);
});

test.each([[undefined], ['a'], [[]], [[1]], [Array(101).fill('a')]])(
  '400: a bad list of keys (%#)',
  async (keys) => {
    expect((await report(keys)).status).toBe(400);
  },
);

test('429: one address is limited, and another is not', async () => {
  expect(await statusesOf(inParallel(33, () => report(['a'], '192.0.2.2')))).toEqual({ 202: 30, 429: 3 });
  expect((await report(['a'], '192.0.2.2')).headers.has('retry-after')).toBe(true);
  expect((await report(['a'], '192.0.2.3')).status).toBe(202);
});
