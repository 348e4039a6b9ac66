import { expect, test } from 'vitest';
import { createKey, ok, ping, signUp } from '../support';

test('someone signs up, makes a key, uses it, sees that request, and revokes it', async () => {
  const user = await signUp();
  const key = await createKey(user, { scopes: ['read'] });
  const used = await ping(key);
  expect(used.status).toBe(200);
  expect((await ok(user.api('GET', `/api/keys/${key.id}/logs`))).logs).toMatchObject([
    { id: used.headers.get('x-request-id'), endpoint: '/api/secure/ping', status_code: 200 },
  ]);
  await ok(user.api('POST', '/api/keys/revoke', { key_id: key.id }));
  expect(await ping(key)).toMatchObject({ status: 401, body: { code: 'KEY_REVOKED' } });
});
