import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../cli/system/ports';
import { findCurl, findPython } from '../support/programs';
import { createKey, launch, ok, shared, signUp, signUpAdmin } from '../support';

let admin, user;
beforeAll(async () => {
  [admin, user] = await Promise.all([signUpAdmin(), signUp()]);
});

const serviceKey = () => createKey(admin, { owner: 'system', scopes: ['keys.verify'] });

test('the curl example gets a verdict', async () => {
  findCurl();
  const key = await createKey(user, { scopes: ['read'] });
  const env = { NEXUS_URL: shared.url, NEXUS_SERVICE_KEY: (await serviceKey()).key, CLIENT_KEY: key.key };
  const { stdout } = await launch('sh', ['examples/services/verify.sh'], { env }).exited;
  expect(JSON.parse(stdout)).toMatchObject({ valid: true, key: { id: key.id } });
});

test.each([
  ['server.mjs', () => process.execPath],
  ['server.py', findPython],
])('%s admits, refuses, limits, and fails closed', async (file, interpreter) => {
  const [service, port] = [await serviceKey(), await freePort()];
  const server = launch(interpreter(), [`examples/services/${file}`], {
    env: { NEXUS_URL: shared.url, NEXUS_SERVICE_KEY: service.key, PORT: `${port}` },
  });
  onTestFinished(server.stop);
  await server.waitForOutput(/Listening/);

  const key = await createKey(user, { scopes: ['read'], rate_limit_per_minute: 1 });
  const get = (headers = { Authorization: `ApiKey ${key.key}` }) =>
    fetch(`http://127.0.0.1:${port}/reports`, { headers });
  const admitted = await get();
  expect(await admitted.json()).toEqual({ hello: user.email });
  expect(admitted.headers.get('cache-control')).toBe('private, no-store');
  const limited = await get();
  expect([limited.status, limited.headers.has('retry-after')]).toEqual([429, true]);
  const missing = await get({});
  expect([missing.status, missing.headers.has('www-authenticate')]).toEqual([401, true]);
  await ok(admin.api('POST', '/api/keys/revoke', { key_id: service.id }));
  expect((await get()).status).toBe(503);
});
