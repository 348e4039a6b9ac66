import { expect, test } from 'vitest';
import { createKey, ok, ping, shared, signUp, verdictOf } from '../support';

test('a list pages newest first, without gaps or repeats', async () => {
  const user = await signUp();
  for (const name of 'abcde') await createKey(user, { name });
  const pages = [];
  for (let cursor = ''; cursor !== null;) {
    const page = await ok(user.api('GET', `/api/keys/list?limit=2&cursor=${cursor}`));
    expect(page.total).toBe(5);
    pages.push(page.keys.map((key) => key.name).join(''));
    cursor = page.next_cursor;
  }
  expect(pages).toEqual(['ed', 'cb', 'a']);
});

test('a list filters by status and by text, in which % and _ are plain characters', async () => {
  const user = await signUp();
  const gone = await createKey(user, { name: 'Café 100%' });
  await createKey(user, { name: 'Other' });
  await ok(user.api('POST', '/api/keys/revoke', { keyId: gone.id }));
  const names = async (query) =>
    (await ok(user.api('GET', `/api/keys/list?${new URLSearchParams(query)}`))).keys.map((key) => key.name);

  expect(await ok(user.api('GET', '/api/keys/list'))).toMatchObject({ total: 2, active: 1, inactive: 1 });
  expect(await names({ status: 'active' })).toEqual(['Other']);
  for (const query of [{ status: 'revoked' }, { q: 'CAFÉ' }, { q: '%' }, { q: gone.id }]) {
    expect(await names(query)).toEqual(['Café 100%']);
  }
  expect(await names({ q: 'O_her' })).toEqual([]);
});

test.each([
  'limit=0',
  'limit=201',
  'limit=1.5',
  'status=gone',
  'cursor=abc',
  'q=%00',
  'sort=name',
  'limit=1&limit=2',
])('a list refuses ?%s and names the field', async (query) => {
  const { status, body } = await (await signUp()).api('GET', `/api/keys/list?${query}`);
  expect([status, body.errors[0].field]).toEqual([400, query.split('=')[0]]);
});

test('a revoked key is refused by another instance on the next request', async () => {
  const user = await signUp();
  const key = await createKey(user);
  expect(await verdictOf(key, shared.redisInstanceUrl)).toBe('VALID');
  expect(await ok(user.api('POST', '/api/keys/revoke', { key_id: key.id }))).toEqual({
    message: 'API key revoked',
    key_id: key.id,
  });
  expect(await ping(key, shared.redisInstanceUrl)).toMatchObject({
    status: 401,
    body: { code: 'KEY_REVOKED', error: 'API key revoked' },
  });
});

test('revoking twice keeps the first time', async () => {
  const user = await signUp();
  const key = await createKey(user);
  const revoke = async () => {
    await ok(user.api('POST', '/api/keys/revoke', { key_id: key.id }));
    return (await ok(user.api('GET', '/api/keys/list'))).keys[0].revoked_at;
  };
  const first = await revoke();
  expect(first).toMatch(/Z$/);
  expect(await revoke()).toBe(first);
});

test("a stranger's key looks just like one that does not exist", async () => {
  const key = await createKey(await signUp());
  const stranger = await signUp();
  const theirs = await stranger.api('POST', '/api/keys/revoke', { key_id: key.id });
  const nobodys = await stranger.api('POST', '/api/keys/revoke', { key_id: `eco_api_${'0'.repeat(22)}` });
  expect([theirs.status, theirs.body]).toEqual([404, nobodys.body]);
  expect(await verdictOf(key)).toBe('VALID');
});
