import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { afterAll, expect, test } from 'vitest';
import { createKey, jsonClient, ok, ping, signUp, verdictOf, withKey } from '../support';

const acme = createNexusKeys({ apiKeyPrefix: 'acme' });
afterAll(acme.close);

async function brandedKey(fields = {}) {
  const user = await signUp();
  const { keys } = acme.as(`user:${user.id}`);
  return { user, keys, key: await keys.create({ name: randomUUID(), scopes: [], ...fields }) };
}

test('keys take the prefix of the instance that makes them, and work whatever the setting', async () => {
  const { user, keys, key } = await brandedKey({ test_mode: true });
  expect(key.key).toMatch(new RegExp(`^acme_test_${key.id.slice(8)}[0-9A-Za-z]{28}$`));
  expect(key.redacted_key).toBe(`${key.key.slice(0, 14)}…${key.key.slice(-4)}`);
  const plain = await createKey(user);
  const successor = await keys.rotate({ key_id: plain.id });
  expect(successor.key).toMatch(/^acme_live_/);
  expect([await verdictOf(key), await verdictOf(successor), (await acme.verifyKey(plain.key)).code]).toEqual(
    Array(3).fill('VALID'),
  );
  const basic = `Basic ${Buffer.from(`api:${key.key}`).toString('base64')}`;
  await ok(jsonClient({ Authorization: basic })('GET', '/api/secure/ping'));
  expect((await ping(key, undefined, { 'X-API-Key': plain.key })).body.code).toBe('CONFLICTING_KEYS');
  expect(await verdictOf({ key: `17|${key.key}` })).toBe('INVALID_KEY');
});

test('a mistyped key is said to look damaged, and is logged under its id', async () => {
  const { user, key } = await brandedKey();
  const flipped = key.key.slice(0, 40) + (key.key[40] === 'a' ? 'b' : 'a') + key.key.slice(41);
  for (const damaged of [flipped, key.key.slice(0, -1)]) {
    expect((await ping({ key: damaged })).body).toEqual({
      code: 'INVALID_KEY',
      error: expect.stringContaining('damaged'),
    });
  }
  expect((await ok(user.api('GET', `/api/keys/${key.id}/logs`))).logs).toMatchObject([
    { outcome: 'INVALID_KEY' },
  ]);
  await ok(user.api('DELETE', `/api/keys/${key.id}`));
  expect((await ping(key)).body.error).toBe('Invalid API key');
});

test('the log hides it, a name refuses it, a search finds it, and a leak report revokes it', async () => {
  const { user, keys, key } = await brandedKey();
  const other = await keys.create({
    name: 'Other',
    scopes: [],
    metadata: { theirs: `pk_live_${'a1B2c'.repeat(10)}` },
  });
  await acme.verifyKey(key.key, {
    endpoint: `/a/${other.key}/${key.key.slice(32, 54)}`,
    user_agent: other.key.replaceAll('_', '%5F'),
  });
  const log = JSON.stringify(await keys.logs({ id: key.id }));
  for (const each of [key, other]) expect(log).not.toContain(each.key.slice(32, 54));
  await expect(keys.update({ id: key.id, name: `x ${other.key}` })).rejects.toMatchObject({ status: 400 });
  expect((await keys.list({ q: key.key })).keys.map(({ id }) => id)).toEqual([key.id]);
  await ok(jsonClient()('POST', '/api/keys/report-leak', { keys: [key.key] }));
  expect([await verdictOf(key), (await withKey(other.key)('GET', '/api/keys/whoami')).body.owner.id]).toEqual(
    ['KEY_REVOKED', (await ok(user.api('GET', '/api/me'))).id],
  );
});

test('a search by the start of a key finds it, and still finds a name of that shape', async () => {
  const { keys, key } = await brandedKey();
  const [shown] = key.redacted_key.split('…');
  const named = await keys.create({ name: `Not ${shown}`, scopes: [] });
  for (const list of [keys.list, (query) => acme.admin.keys.list({ ...query, owner: 'all' })]) {
    const found = async (q) => (await list({ q })).keys.map(({ id }) => id);
    expect(await found(shown)).toEqual([named.id, key.id]);
    expect(await found(key.key.slice(0, 20))).toEqual([key.id]);
    expect(await found(key.key.slice(0, -9))).toEqual([key.id]);
  }
});

test.each(['a', 'Acme', 'ac_me', 'a'.repeat(17)])('the prefix %s is refused', (apiKeyPrefix) =>
  expect(createNexusKeys({ apiKeyPrefix }).verifyKey('x')).rejects.toThrow('2 to 16 lower-case'),
);
