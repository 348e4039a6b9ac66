import { createHash } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { createKey, jsonClient, ok, shared, signUp, sql } from '../support';

let user;
beforeAll(async () => {
  user = await signUp();
});

const post = (body, init = {}) =>
  fetch(`${shared.url}/api/keys/generate`, {
    method: 'POST',
    headers: { Authorization: `Bearer ${user.token}` },
    body,
    ...init,
  });

test('200: the key is shown once, and only its hash is stored', async () => {
  const owner = await signUp();
  const { body, headers } = await owner.api('POST', '/api/keys/generate', {
    name: ' CI ',
    scopes: ['leads.read', 'leads.read'],
    testMode: true,
  });
  const { key, key_id, ...object } = body;
  expect(key).toMatch(/^eco_api_[0-9A-Za-z]{22}\.[0-9A-Za-z]{22}$/);
  expect(key_id).toBe(key.split('.')[0]);
  expect(headers.get('cache-control')).toBe('no-store');
  expect(object).toMatchObject({
    id: key_id,
    name: 'CI',
    scopes: ['leads.read'],
    status: 'active',
    test_mode: true,
    last_used_at: null,
    created_at: expect.stringMatching(/^\d{4}-.*\.\d{3}Z$/),
    redacted_key: `${key.slice(0, 12)}…${key.slice(-4)}`,
    owner: { id: expect.stringMatching(/^eco_usr_\w{22}$/), type: 'user', label: owner.email },
    created_by: owner.email,
    expires_at: null,
    expiring_soon: false,
    revoked_at: null,
    rotated_to: null,
    allowed_ips: [],
    rate_limit_per_minute: null,
    quota: null,
    metadata: {},
    total_usage_count: 0,
  });

  const [row] = await sql('select * from eco_api_keys where id = $1', [key_id]);
  expect(row.key_hash).toBe(createHash('sha256').update(key).digest('hex'));
  expect(JSON.stringify(row)).not.toContain(key.split('.')[1]);
  expect(JSON.stringify(body)).not.toContain(row.key_hash);
  expect((await ok(owner.api('GET', '/api/keys/list'))).keys).toEqual([object]);
});

test.each([`'); drop table eco_api_keys; --`, '<script>alert(1)</script>', '=1+1', '🔑'.repeat(100)])(
  '200: the name %s comes back as it was sent',
  async (name) => expect((await createKey(await signUp(), { name })).name).toBe(name),
);

test.each([
  [{ scopes: [] }, 'name', /required/],
  [{ name: 'a' }, 'scopes', /required/],
  [{ name: '  ', scopes: [] }, 'name', /1 to 100/],
  [{ name: 'x'.repeat(101), scopes: [] }, 'name', /1 to 100/],
  [{ name: '\u200b \u2060', scopes: [] }, 'name', /visible/],
  [{ name: 7, scopes: [] }, 'name', /string/],
  [{ name: 'a\0b', scopes: [] }, 'name', /control/],
  [{ name: 'a\ud800', scopes: [] }, 'name', /text/],
  [{ name: `eco_api_${'a'.repeat(22)}.${'b'.repeat(22)}`, scopes: [] }, 'name', /must not contain a key/],
  [{ name: 'a', scopes: 'read' }, 'scopes', /array/],
  [{ name: 'a', scopes: [1] }, 'scopes.0', /string/],
  [{ name: 'a', scopes: ['nope\0'] }, 'scopes', /choices are: .*leads\.read/],
  [{ name: 'a', scopes: Array(101).fill('read') }, 'scopes', /at most 100/],
  [{ name: 'a', scopes: [], testMode: 'yes' }, 'test_mode', /boolean/],
  [{ name: 'a', scopes: [], testMode: true, test_mode: false }, 'test_mode', /more than once/],
  [{ name: 'a', scopes: [], expiresIn: 3 }, 'expiresIn', /not a known field/],
  [JSON.parse('{"name":"a","scopes":[],"__proto__":{}}'), '__proto__', /not a known field/],
  [{ name: 'a', scopes: [], metadata: { ids: [2 ** 53] } }, 'metadata', /as a string/],
  [[], 'body', /JSON object/],
  [null, 'body', /JSON object/],
])('400: %j names %s', async (request, field, message) => {
  const { status, body } = await user.api('POST', '/api/keys/generate', request);
  expect({ status, ...body }).toMatchObject({
    status: 400,
    code: 'INVALID_REQUEST',
    errors: [{ field, message: expect.stringMatching(message) }],
  });
  expect(body.error).toContain(field);
  expect((await ok(user.api('GET', '/api/keys/list'))).total).toBe(0);
});

test.each([['{"name":'], [Buffer.from('{"name":"\xff","scopes":[]}', 'latin1')], ['['.repeat(60_000)]])(
  '400: a body that is not JSON (%#)',
  async (body) =>
    expect(await (await post(body)).json()).toMatchObject({ error: 'body must be valid JSON in UTF-8' }),
);

test('413: an oversize body, with or without Content-Length', async () => {
  const big = JSON.stringify({ name: 'x'.repeat(300_000), scopes: [] });
  for (const response of [await post(big), await post(new Blob([big]).stream(), { duplex: 'half' })]) {
    expect(response.status).toBe(413);
    expect((await response.json()).error).toContain('64 KiB');
  }
});

test('401: no token, a forged token, or garbage', async () => {
  const [header, payload] = user.token.split('.');
  for (const token of [undefined, `${header}.${payload}.${'A'.repeat(43)}`, 'eyJ.x.y', 'garbage']) {
    const api = jsonClient(token ? { Authorization: `Bearer ${token}` } : {});
    const { status, headers } = await api('POST', '/api/keys/generate', { name: 'a', scopes: [] });
    expect([status, headers.has('www-authenticate'), headers.has('x-request-id')]).toEqual([401, true, true]);
  }
});
