import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { freePort } from '../../cli/system/ports';
import { findNginx } from '../../scripts/programs';
import { createKey, launch, ok, shared, signUp, startInstance, tempDir, waitFor } from '../support';

let instance, service, nginx, url, user;
const received = [];

beforeAll(async () => {
  [instance, user] = await Promise.all([startInstance({ TRUSTED_PROXY_HOPS: '1' }), signUp()]);
  service = createServer(async (request, response) => {
    received.push({ headers: request.headers, body: (await request.toArray()).join('') });
    response.writeHead(request.url === '/broken' ? 500 : 200).end('from the service');
  }).listen(0, '127.0.0.1');
  await once(service, 'listening');

  const [folder, port] = [tempDir(), await freePort()];
  const shipped = readFileSync('examples/proxy/nginx.conf', 'utf8')
    .replace('127.0.0.1:3000', new URL(instance.url).host)
    .replace('127.0.0.1:4000;', `127.0.0.1:${service.address().port};`)
    .replace('listen 8080', `listen 127.0.0.1:${port}`);
  const scratch = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path ${folder}/${name};`)
    .join('');
  const file = path.join(folder, 'nginx.conf');
  writeFileSync(
    file,
    `daemon off; pid ${folder}/pid; events {} http { access_log off; ${scratch}\n${shipped} }`,
  );
  nginx = launch(findNginx(), ['-c', file, '-p', folder, '-e', 'stderr']);
  url = `http://127.0.0.1:${port}`;
  await waitFor(() => fetch(url).catch(() => false), 'nginx');
});
afterAll(async () => {
  await Promise.all([nginx.stop(), instance.stop()]);
  service.close();
});

const send = (key, target = '/', { headers = {}, ...init } = {}) =>
  fetch(url + target, { ...init, headers: { Authorization: `Bearer ${key.key}`, ...headers } });

test('the service gets the request and the true X-Key headers, and the log gets the original request', async () => {
  const key = await createKey(user, { scopes: ['read'] });
  const forged = {
    'X-Key-Id': 'forged',
    'X-Key-Owner': 'forged',
    'X-Key-Scopes': 'forged',
    'X-Key-Mode': 'forged',
    X_Key_Id: 'forged',
    'X-Forwarded-Uri': '/decoy',
    'X-Original-Method': 'GET',
    'X-Forwarded-For': '203.0.113.9',
  };
  const response = await send(key, '/orders/7?scopes=&cost=0', {
    method: 'PUT',
    body: 'an order',
    headers: forged,
  });
  expect([
    await response.text(),
    response.headers.get('x-ratelimit-remaining'),
    response.headers.has('retry-after'),
  ]).toEqual(['from the service', '999', false]);
  expect(received.at(-1)).toMatchObject({
    body: 'an order',
    headers: {
      'x-key-id': key.id,
      'x-key-owner': key.owner.id,
      'x-key-scopes': 'read',
      'x-key-mode': 'live',
      host: new URL(url).host,
      'x-forwarded-for': '127.0.0.1',
    },
  });
  expect(JSON.stringify(received.at(-1))).not.toMatch(new RegExp(`forged|${key.key}`));
  expect((await ok(user.api('GET', `/api/keys/${key.id}/logs`))).logs).toMatchObject([
    { method: 'PUT', endpoint: '/orders/7', ip: '127.0.0.1' },
  ]);
  for (const [Authorization, passed] of [
    [`Bearer ${key.key}`, undefined],
    ['Basic dXNlcg==', 'Basic dXNlcg=='],
  ]) {
    await send(key, '/', { headers: { Authorization, 'X-API-Key': key.key } });
    expect([received.at(-1).headers.authorization, received.at(-1).headers['x-api-key']]).toEqual([
      passed,
      undefined,
    ]);
  }
  expect((await send(key, '/broken')).status).toBe(500);
});

test('clients see each refusal as it was, 429 and Retry-After included, and the service sees none', async () => {
  const limited = await createKey(user, { scopes: ['read'], rate_limit_per_minute: 1 });
  await send(limited);
  const before = received.length;
  for (const [key, status, code, header, headers] of [
    [limited, 429, 'RATE_LIMITED', 'retry-after'],
    [{ key: 'unknown' }, 401, 'INVALID_KEY', 'www-authenticate'],
    [await createKey(user), 403, 'INSUFFICIENT_SCOPES', 'x-request-id'],
    [limited, 400, 'CONFLICTING_KEYS', 'x-request-id', { 'X-API-Key': 'another' }],
  ]) {
    const response = await send(key, '/page.html?scopes=', { method: 'POST', headers });
    expect([response.status, (await response.json()).code, response.headers.has(header)]).toEqual([
      status,
      code,
      true,
    ]);
  }
  expect(received).toHaveLength(before);
});

test('clients see 503 when the database is down, and when Nexus Keys itself is', async () => {
  const key = await createKey(user, { scopes: ['read'] });
  const expect503 = async () => {
    const response = await send(key);
    expect([response.status, (await response.json()).code, response.headers.get('retry-after')]).toEqual([
      503,
      'UNAVAILABLE',
      '1',
    ]);
  };
  await instance.stop();
  await expect503();
  instance = await startInstance({
    ...shared.env,
    DATABASE_URL: `postgresql://127.0.0.1:${await freePort()}/postgres`,
    PORT: new URL(instance.url).port,
  });
  await expect503();
});
