import { beforeAll, expect, test } from 'vitest';
import {
  createKey,
  inParallel,
  ok,
  passTime,
  ping,
  rotateKey,
  shared,
  signUp,
  sql,
  statusesOf,
  verdictOf,
} from '../support';

const DAY = 86_400;
const lifetime = (key) => (Date.parse(key.expires_at) - Date.parse(key.created_at)) / 1000;
const read = (user, key) => ok(user.api('GET', `/api/keys/${key.id}`));
const patch = (user, key, fields) => user.api('PATCH', `/api/keys/${key.id}`, fields);
const eitherInstance = (index, path) => (index % 2 ? shared.url : shared.redisInstanceUrl) + path;

let careless;
beforeAll(async () => {
  careless = await signUp();
});

test('a key expires by days or by date, and a date includes its whole day', async () => {
  const user = await signUp();
  expect(lifetime(await createKey(user, { expiresInDays: 365 }))).toBe(365 * DAY);
  for (const [given, stored] of [
    ['2099-03-04', '2099-03-04T23:59:59.999Z'],
    ['2099-03-04T05:06', '2099-03-04T05:06:00.000Z'],
    ['2099-03-04T05:06:07.8+02:00', '2099-03-04T03:06:07.800Z'],
  ]) {
    expect((await createKey(user, { expires_at: given })).expires_at).toBe(stored);
  }
});

test('a key is expiring soon for its last 7 days, and then expired, with its name free again', async () => {
  const user = await signUp();
  const key = await createKey(user, { name: 'Brief', expires_in_days: 8 });
  expect(key.expiring_soon).toBe(false);
  await passTime([key], DAY);
  expect(await read(user, key)).toMatchObject({ status: 'active', expiring_soon: true });
  await passTime([key], 7 * DAY);
  expect(await read(user, key)).toMatchObject({ status: 'expired', expiring_soon: false });
  expect((await ping(key)).body).toEqual({ code: 'KEY_EXPIRED', error: 'API key expired' });
  await createKey(user, { name: 'Brief' });
});

const nested = (depth) => (depth === 0 ? 1 : { in: nested(depth - 1) });

test.each([
  [{ expires_at: '2020-01-01' }, /expires_at must be in the future/],
  [{ expires_at: '2099-02-30' }, /expires_at must be an ISO/],
  [{ expires_at: '03/04/2099' }, /ISO/],
  [{ expires_in_days: 0 }, /1 to 365/],
  [{ expires_in_days: 366 }, /1 to 365/],
  [{ expires_in_days: 1, expires_at: '2099-01-01' }, /together/],
  [{ allowed_ips: ['10.0.0.0/33'] }, /allowed_ips.0 .*10\.0\.0\.0\/33/],
  [{ allowed_ips: ['010.1.1.1'] }, /allowed_ips/],
  [{ allowed_ips: Array(101).fill('::1') }, /at most 100/],
  [{ rate_limit_per_minute: 0 }, /rate_limit_per_minute/],
  [{ metadata: [] }, /JSON object/],
  [{ metadata: nested(9) }, /8 levels/],
  [{ metadata: { text: 'é'.repeat(2048) } }, /4 KiB/],
  [{ metadata: { 'a\0': 1 } }, /NUL/],
  [{ owner: 'acme' }, /owner/],
])('400 (%#): the cause is named and nothing is created', async (fields, cause) => {
  const { status, body } = await careless.api('POST', '/api/keys/generate', {
    name: 'a',
    scopes: [],
    ...fields,
  });
  expect([status, body.error]).toEqual([400, expect.stringMatching(cause)]);
  expect((await ok(careless.api('GET', '/api/keys/list'))).total).toBe(0);
});

test('an edit applies to the very next request, and a bad one changes nothing', async () => {
  const user = await signUp();
  const key = await createKey(user);
  const fields = { name: 'Renamed', scopes: ['leads.read'], rate_limit_per_minute: 7, metadata: nested(8) };
  const edited = await ok(patch(user, key, fields));
  expect(edited).toMatchObject(fields);
  for (const bad of [{}, { status: 'active' }, { name: 'Other', scopes: ['nope'] }])
    expect((await patch(user, key, bad)).status).toBe(400);
  expect(await read(user, key)).toEqual(edited);
  expect((await key.api('GET', '/api/secure/leads')).headers.get('x-ratelimit-limit')).toBe('7');

  expect((await ok(patch(user, key, { enabled: false }))).status).toBe('disabled');
  expect((await ping(key)).body).toEqual({ code: 'KEY_DISABLED', error: 'API key disabled' });
  await ok(patch(user, key, { enabled: true }));
  expect(await verdictOf(key)).toBe('VALID');
});

test('names are unique among current keys, whatever their case, under parallel requests too', async () => {
  const user = await signUp();
  const create = (index) =>
    user.api('POST', eitherInstance(index, '/api/keys/generate'), {
      name: index % 3 ? 'ÉTÉ' : ' été ',
      scopes: [],
    });
  expect(await statusesOf(inParallel(12, create))).toEqual({ 200: 1, 409: 11 });
  const others = await inParallel(4, () => createKey(user));
  expect(await statusesOf(inParallel(4, (index) => patch(user, others[index], { name: 'Same' })))).toEqual({
    200: 1,
    409: 3,
  });
});

test('the allowance holds under parallel requests, and rotation works when it is full', async () => {
  const user = await signUp();
  const first = await createKey(user);
  const create = (index) =>
    user.api('POST', eitherInstance(index, '/api/keys/generate'), { name: `Key ${index}`, scopes: [] });
  expect(await statusesOf(inParallel(20, create))).toEqual({ 200: 9, 409: 11 });
  const successor = await rotateKey(user, first);
  expect((await create(99)).body).toMatchObject({
    code: 'KEY_LIMIT_REACHED',
    error: expect.stringContaining('10'),
  });
  await ok(user.api('POST', '/api/keys/revoke', { key_id: successor.id }));
  expect((await create(99)).status).toBe(200);
});

test('rotation keeps the rules and the lifetime, and the old key lasts until the grace ends', async () => {
  const user = await signUp();
  const rules = {
    name: 'CI',
    scopes: ['read'],
    test_mode: true,
    allowed_ips: ['127.0.0.0/8'],
    rate_limit_per_minute: 9,
    metadata: { a: 1 },
  };
  const old = await createKey(user, { ...rules, expires_in_days: 30 });
  await passTime([old], 10 * DAY);
  const successor = await rotateKey(user, old);
  expect(successor).toMatchObject({ ...rules, owner: old.owner, rotated_to: null });
  expect(lifetime(successor)).toBe(30 * DAY);
  expect((await read(user, old)).rotated_to).toBe(successor.id);

  await passTime([old], DAY - 60);
  expect(await verdictOf(old)).toBe('VALID');
  await passTime([old], 60);
  expect([await verdictOf(old), await verdictOf(successor)]).toEqual(['KEY_EXPIRED', 'VALID']);
});

test('a grace period never extends a key, and one of 0 ends it at once', async () => {
  const user = await signUp();
  const old = await createKey(user, { expires_in_days: 1 });
  const second = await rotateKey(user, old, 30 * DAY);
  expect((await read(user, old)).expires_at).toBe(old.expires_at);
  await rotateKey(user, second, 0);
  expect(await verdictOf(second)).toBe('KEY_EXPIRED');
});

test('old and new share one rate limit, even after it is edited', async () => {
  const user = await signUp();
  const old = await createKey(user, { rate_limit_per_minute: 50 });
  await ping(old);
  const successor = await rotateKey(user, old);
  await ok(patch(user, successor, { rate_limit_per_minute: 5 }));
  expect(await statusesOf(inParallel(10, (index) => ping(index % 2 ? old : successor)))).toEqual({
    200: 4,
    429: 6,
  });
});

test('parallel rotations make one successor', async () => {
  const user = await signUp();
  const { id } = await createKey(user);
  const rotate = (index) => user.api('POST', eitherInstance(index, '/api/keys/rotate'), { key_id: id });
  expect(await statusesOf(inParallel(8, rotate))).toEqual({ 200: 1, 409: 7 });
  expect((await ok(user.api('GET', '/api/keys/list'))).total).toBe(2);
});

test('nothing brings back a revoked key: the database itself refuses', async () => {
  const user = await signUp();
  const key = await createKey(user);
  await ok(user.api('POST', '/api/keys/revoke', { key_id: key.id }));
  expect((await patch(user, key, { enabled: true })).status).toBe(409);
  expect((await user.api('POST', '/api/keys/rotate', { key_id: key.id })).status).toBe(409);
  for (const change of [`status = 'active'`, `status = 'disabled'`, 'revoked_at = null']) {
    await expect(sql(`update eco_api_keys set ${change} where id = $1`, [key.id])).rejects.toThrow(
      'cannot be brought back',
    );
  }

  const [row] = await sql('select id, eco_id, key_hash, seal, name from eco_api_keys where id = $1', [
    key.id,
  ]);
  await ok(user.api('DELETE', `/api/keys/${key.id}`));
  await expect(
    sql(
      'insert into eco_api_keys (id, eco_id, key_hash, seal, name) values ($1, $2, $3, $4, $5)',
      Object.values(row),
    ),
  ).rejects.toThrow('cannot be brought back');
  expect(await verdictOf(key)).toBe('INVALID_KEY');
});

test.each(['nope', '%00', '%E2%82%AC'])('404: the id %s', async (id) => {
  for (const path of [`/api/keys/${id}`, `/api/orgs/${id}/members`, `/api/orgs/eco_org_${id}/members`]) {
    expect((await careless.api('GET', path)).status).toBe(404);
  }
});
