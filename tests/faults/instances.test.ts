import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../cli/system/ports';
import { logEntry } from '../../lib/verdict/verify/log-row';
import {
  createKey,
  inParallel,
  jsonClient,
  ok,
  shared,
  signUp,
  signUpAdmin,
  sql,
  startInstance,
  verdictOf,
} from '../support';

test('a batch that is sent again after a lost reply is recorded once', async () => {
  const { id, owner } = await createKey(await signUp());
  const row = {
    id: crypto.randomUUID(),
    created_at: new Date().toISOString(),
    key_id: id,
    owner_id: owner.id,
    outcome: 'VALID',
    status_code: 200,
    method: 'GET',
    endpoint: '/',
    duration_ms: 1,
  };
  const batch = [crypto.randomUUID(), [logEntry(row)]];
  await inParallel(3, () => sql(`select eco_private.log_requests($1, 7, $2, '{}')`, batch));
  expect(await sql('select count::int from eco_api_key_totals where key_id = $1', [id])).toEqual([
    { count: 1 },
  ]);
});

test('with Supabase Auth down, keys verify and manage keys, and a token gets a 503 that says why', async () => {
  const instance = await startInstance({ SUPABASE_URL: `http://127.0.0.1:${await freePort()}` });
  onTestFinished(instance.stop);
  const user = await signUp();
  const key = await createKey(user, { scopes: ['keys.write'] });
  expect(await verdictOf(key, instance.url)).toBe('VALID');
  expect(
    await jsonClient({ Authorization: `Bearer ${user.token}` }, instance.url)('GET', '/api/keys/list'),
  ).toMatchObject({
    status: 503,
    body: { error: expect.stringContaining('Supabase Auth') },
  });
  await ok(key.api('POST', `${instance.url}/api/keys/revoke`, { key_id: key.id }));
});

test('after a kill -9 between admission and settlement the spend stands, until another instance settles it', async () => {
  const [admin, instance] = await Promise.all([signUpAdmin(), startInstance()]);
  onTestFinished(instance.stop);
  const owner = `/api/owners/tenant:${admin.id}`;
  await ok(admin.api('PATCH', owner, { limits: [{ meter: 'tokens', limit: 100, per: 'month' }] }));
  const { key } = await createKey(admin, { owner: `tenant:${admin.id}` });
  const service = await createKey(admin, { owner: 'system', scopes: ['keys.verify'] });
  const verify = (url) => ok(service.api('POST', `${url}/api/keys/verify`, { key, spend: { tokens: 80 } }));
  const { request_id } = await verify(instance.url);
  instance.kill();
  await instance.exited;

  expect([
    (await verify(shared.url)).code,
    (await ok(admin.api('GET', `${owner}/usage?meter=tokens`))).total,
  ]).toEqual(['QUOTA_EXCEEDED', 80]);
  await ok(service.api('POST', '/api/keys/settle', { request_id, spend: { tokens: 15 } }));
  expect((await verify(shared.url)).code).toBe('VALID');
});
