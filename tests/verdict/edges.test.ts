import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { createKey, ok, shared, signUp } from '../support';

/** Not fetch, which refuses TRACE. */
async function send(method, path, headers = {}) {
  const [response] = await once(request(shared.url, { method, path, headers }).end(), 'response');
  expect(response.headers['x-request-id']).toBeTruthy();
  return { status: response.statusCode, allow: response.headers.allow, body: await json(response) };
}

test.each([
  '/api/keys/%E0%A4%A',
  '/api/scopes/100%',
  '/api/keys/%ff/logs',
  '/api/x/%zz',
  '/api-keys/%ED%A0%80',
])('400: the path %s has a broken escape', async (path) =>
  expect(await send('GET', path)).toMatchObject({
    status: 400,
    body: { code: 'INVALID_REQUEST', errors: [{ field: 'path' }] },
  }),
);

test('a stray percent sign in the query is left to the route', async () =>
  expect((await send('GET', '/api/health?off=100%')).status).toBe(200));

test.each([
  ['GET', '/api/keys/generate', 'OPTIONS, POST'],
  ['PUT', '/api/keys/some-id?a=b', 'DELETE, GET, HEAD, OPTIONS, PATCH'],
  ['TRACE', '/api/keys/list', 'GET, HEAD, OPTIONS'],
  ['PROPFIND', '/api/keys/list', 'GET, HEAD, OPTIONS'],
])('405: %s %s is told the methods that are allowed', async (method, path, allow) =>
  expect(await send(method, path)).toMatchObject({
    status: 405,
    allow,
    body: { code: 'METHOD_NOT_ALLOWED' },
  }),
);

test('forward-auth takes any method, and logs the one that was used', async () => {
  const user = await signUp();
  const key = await createKey(user);
  const headers = { 'X-API-Key': key.key };
  const response = await fetch(`${shared.url}/api/keys/authorize`, { method: 'PROPFIND', headers });
  expect([response.status, response.headers.get('x-key-id')]).toEqual([200, key.id]);
  expect((await ok(user.api('GET', `/api/keys/${key.id}/logs`))).logs).toMatchObject([
    { method: 'PROPFIND' },
  ]);
  expect((await send('TRACE', '/api/keys/authorize')).body.code).toBe('MISSING_KEY');
});

test('431: a key too long to be read at all is told the limits', async () =>
  expect(await send('GET', '/api/secure/ping', { 'X-API-Key': 'a'.repeat(20_000) })).toMatchObject({
    status: 431,
    body: { error: expect.stringMatching(/16 KiB.*1,024 characters/) },
  }));

test('400: a request that is not HTTP', async () =>
  expect(await send('NONSENSE', '/api/health')).toMatchObject({
    status: 400,
    body: { code: 'INVALID_REQUEST' },
  }));
