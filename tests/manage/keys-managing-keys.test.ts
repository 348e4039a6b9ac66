import { beforeAll, describe, expect, test } from 'vitest';
import { createKey, ok, rotateKey, signUp, verdictOf } from '../support';

const HELD = {
  scopes: ['keys.write', 'read'],
  test_mode: true,
  allowed_ips: ['127.0.0.0/24'],
  rate_limit_per_minute: 500,
  quota: { limit: 900, period: 'month' },
};

let user, caller;
beforeAll(async () => {
  user = await signUp();
  caller = await createKey(user, HELD);
});

test('a key rotates itself, and the audit log says which key acted', async () => {
  const old = await createKey(user, HELD);
  const successor = await rotateKey(old, old, 0);
  expect([await verdictOf(old), await verdictOf(successor), successor.created_by]).toEqual([
    'KEY_EXPIRED',
    'VALID',
    old.id,
  ]);
  const { events } = await ok(user.api('GET', `/api/audit-logs?key_id=${old.id}&action=API_KEY_ROTATED`));
  expect(events).toMatchObject([{ actor_key_id: old.id }]);
});

test('a key creates a narrower key', async () => {
  const narrower = {
    scopes: ['read'],
    test_mode: true,
    allowed_ips: ['127.0.0.1', '127.0.0.128/25'],
    rate_limit_per_minute: 1,
    quota: { limit: 900, period: 'lifetime' },
  };
  expect(await createKey(caller, narrower)).toMatchObject({ ...narrower, owner: caller.owner });
});

describe.each([
  { scopes: ['write'] },
  { test_mode: false },
  { allowed_ips: [] },
  { allowed_ips: ['127.0.0.0/23'] },
  { allowed_ips: ['127.0.0.1', '::1'] },
  { rate_limit_per_minute: 501 },
  { rate_limit_per_minute: null },
  { quota: null },
  { quota: { limit: 901, period: 'month' } },
  { quota: { limit: 900, period: 'day' } },
])('a key cannot reach %j', (more) => {
  const refused = async (...request) =>
    expect((await caller.api(...request)).body.code).toBe('EXCEEDS_CALLER');

  test('by creating a key or by editing itself', async () => {
    await refused('POST', '/api/keys/generate', { name: 'More', ...HELD, ...more });
    if (!('test_mode' in more)) await refused('PATCH', `/api/keys/${caller.id}`, more);
  });

  test('by rotating or enabling a key that has it', async () => {
    const stronger = await createKey(user, { ...HELD, ...more });
    await refused('POST', '/api/keys/rotate', { key_id: stronger.id });
    await ok(user.api('PATCH', `/api/keys/${stronger.id}`, { enabled: false }));
    await refused('PATCH', `/api/keys/${stronger.id}`, { enabled: true });
    await ok(user.api('DELETE', `/api/keys/${stronger.id}`));
  });
});

test('a test key cannot stop a live key', async () => {
  const live = await createKey(user);
  expect((await caller.api('POST', '/api/keys/revoke', { key_id: live.id })).status).toBe(403);
  expect((await caller.api('DELETE', `/api/keys/${live.id}`)).status).toBe(403);
  expect((await caller.api('PATCH', `/api/keys/${live.id}`, { enabled: false })).status).toBe(403);
  expect(await verdictOf(live)).toBe('VALID');
});

test('a key cannot loosen a stronger key through the weaker one that shares its quota', async () => {
  const old = await createKey(user, { ...HELD, scopes: ['write'], quota: { limit: 1, period: 'month' } });
  await rotateKey(user, old);
  const { body } = await caller.api('PATCH', `/api/keys/${old.id}`, { scopes: [], quota: HELD.quota });
  expect(body.code).toBe('EXCEEDS_CALLER');
});

test('a test key, or one that cannot read keys, cannot set up a webhook', async () => {
  const owner = await signUp();
  for (const fields of [
    { scopes: ['keys.write'] },
    { scopes: ['keys.read', 'keys.write'], test_mode: true },
  ]) {
    const { body } = await (
      await createKey(owner, fields)
    ).api('POST', '/api/webhooks', { url: 'https://hook.invalid', enabled: false });
    expect(body.code).toBe('EXCEEDS_CALLER');
  }
});
