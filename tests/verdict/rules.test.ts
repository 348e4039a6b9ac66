import { afterAll, beforeAll, expect, test } from 'vitest';
import { createKey, jsonClient, signUp, startInstance, verdictOf } from '../support';

let oneHop, twoHops, office, loopback;
beforeAll(async () => {
  [oneHop, twoHops] = await Promise.all([
    startInstance({ TRUSTED_PROXY_HOPS: '1', API_KEY_MODE: 'live' }),
    startInstance({ TRUSTED_PROXY_HOPS: '2', API_KEY_DEFAULT_EXPIRY_DAYS: '30' }),
  ]);
  const user = await signUp();
  office = await createKey(user, { allowed_ips: ['203.0.113.0/24', '2001:DB8::/32', '::ffff:198.51.100.7'] });
  loopback = await createKey(user, { allowed_ips: ['127.0.0.1'] });
});
afterAll(() => Promise.all([oneHop.stop(), twoHops.stop()]));

const via = (instance, forwarded, key = office) =>
  verdictOf(key, instance?.url, { 'X-Forwarded-For': forwarded });

test('an allowlist is stored in canonical form', () => {
  expect(office.allowed_ips).toEqual(['203.0.113.0/24', '2001:db8::/32', '198.51.100.7']);
});

test('at 0 hops, only the socket counts', async () => {
  const forged = {
    'X-Forwarded-For': '203.0.113.5',
    'X-Real-IP': '203.0.113.5',
    'X-Nexus-Peer': '203.0.113.5',
    Forwarded: 'for=203.0.113.5',
  };
  expect(await verdictOf(office, undefined, forged)).toBe('IP_NOT_ALLOWED');
  expect(await verdictOf(loopback, undefined, forged)).toBe('VALID');
});

test.each([
  '203.0.113.5',
  '2001:db8:1::9',
  '::ffff:203.0.113.5',
  '::FFFF:cb00:7105',
  '198.51.100.7',
  '203.0.113.5:4711',
  '[2001:db8::1]:4711',
])('at 1 hop, %s counts only as the last entry', async (address) => {
  expect(await via(oneHop, `192.0.2.1, ${address}`)).toBe('VALID');
  expect(await via(oneHop, `${address}, 192.0.2.1`)).toBe('IP_NOT_ALLOWED');
});

test('at 2 hops, only the entry before last counts, and a short or broken header names no one', async () => {
  expect(await via(twoHops, '192.0.2.9, 203.0.113.5, 192.0.2.1')).toBe('VALID');
  for (const forwarded of [
    '203.0.113.5, 192.0.2.9, 192.0.2.1',
    '192.0.2.9, 203.0.113.5',
    '203.0.113.5',
    'unknown, 203.0.113.5',
    '203.0.113.0/24, 192.0.2.1',
  ]) {
    expect(await via(twoHops, forwarded)).toBe('IP_NOT_ALLOWED');
  }
  expect(await via(twoHops, '192.0.2.1', loopback)).toBe('IP_NOT_ALLOWED');
});

test('API_KEY_MODE refuses keys of the other mode', async () => {
  const key = await createKey(await signUp(), { test_mode: true });
  expect([await verdictOf(key, oneHop.url), await verdictOf(key)]).toEqual(['WRONG_MODE', 'VALID']);
});

test('the default expiry applies unless the request names one, or null', async () => {
  const user = { api: jsonClient({ Authorization: `Bearer ${(await signUp()).token}` }, twoHops.url) };
  const key = await createKey(user);
  expect(Date.parse(key.expires_at) - Date.parse(key.created_at)).toBe(30 * 86_400_000);
  expect((await createKey(user, { expires_at: null })).expires_at).toBeNull();
});
