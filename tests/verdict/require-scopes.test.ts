import { setTimeout as sleep } from 'node:timers/promises';
import { closeConnections, requireScopes, sql as raw, withKeyOwner } from '@nexus/auth';
import { notFound, permanentRedirect, redirect } from 'next/navigation';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { defaultInstance } from '../../lib/entries/default-instance';
import { createKey, inParallel, signUp, sql } from '../support';

let user, key;
beforeAll(async () => {
  user = await signUp();
  key = await createKey(user, { scopes: ['read'], test_mode: true, metadata: { plan: 'pro' } });
});
afterAll(closeConnections);

const request = (path = '/thing', { headers = {}, ...init } = {}) =>
  new Request(`http://localhost${path}`, { ...init, headers: { 'X-API-Key': key.key, ...headers } });
const loggedStatus = async (path) =>
  (
    await sql('select status_code from eco_request_logs where key_id = $1 and endpoint = $2', [key.id, path])
  ).map((row) => row.status_code);

test('a handler gets the key and the context, and no secret', async () => {
  const route = requireScopes(['read'])((_request, verified, context) =>
    Response.json({ verified, context }),
  );
  const text = await (await route(request(), { mine: 1 })).text();
  expect(JSON.parse(text)).toMatchObject({
    verified: {
      id: key.id,
      owner: { ...key.owner, user_id: user.id },
      scopes: ['read'],
      test_mode: true,
      metadata: { plan: 'pro' },
    },
    context: { mine: 1 },
  });
  expect(text).not.toMatch(/hash|seal/);
});

test('a handler that changes its key does not change that of a request beside it', async () => {
  const route = requireScopes([])((_request, verified) => {
    const seen = JSON.stringify([verified.scopes, verified.metadata]);
    verified.scopes.push('admin');
    verified.metadata.plan = 'free';
    return new Response(seen);
  });
  const seen = await inParallel(5, async () => (await route(request())).text());
  expect(new Set(seen)).toEqual(new Set(['[["read"],{"plan":"pro"}]']));
});

test('a handler that throws gives a 500 with no internals, and that status is logged', async () => {
  const response = await requireScopes([])(() => Promise.reject(new Error('private')))(request('/throws'));
  expect([response.status, await response.json()]).toEqual([
    500,
    { error: 'Internal server error', code: 'INTERNAL' },
  ]);
  expect(await loggedStatus('/throws')).toEqual([500]);
});

const form = { method: 'POST', headers: { 'Content-Type': 'application/x-www-form-urlencoded' } };

test.each([
  ['returned', () => Response.redirect('http://localhost/next', 303), 303, 'http://localhost/next'],
  ['redirect', () => redirect('/next;a=1;308;'), 307, '/next;a=1;308;'],
  ['permanentRedirect', () => permanentRedirect('/€\r\n%20'), 308, '/%E2%82%AC%0D%0A%20'],
  ['form', () => redirect('/next'), 303, '/next', form],
  ['notFound', () => notFound(), 404, null],
])(
  'a redirect or its kin is sent with our headers, and logged: %s',
  async (name, handler, status, to, init) => {
    const response = await requireScopes([])(handler)(request(`/${name}`, init));
    const shown = ['location', 'x-ratelimit-limit', 'cache-control'].map((each) =>
      response.headers.get(each),
    );
    expect([response.status, ...shown]).toEqual([status, to, '1000', 'private, no-store']);
    expect(await loggedStatus(`/${name}`)).toEqual([status]);
  },
);

test("a handler's own Cache-Control stands", async () => {
  const route = requireScopes([])(() => new Response('', { headers: { 'Cache-Control': 'max-age=5' } }));
  expect((await route(request())).headers.get('cache-control')).toBe('max-age=5');
});

test.each([
  ['reason', (signal) => signal.throwIfAborted(), 499, 0],
  ['timer', (signal) => sleep(1000, null, { signal }), 499, 0],
  ['wrapped', (signal) => Promise.reject(new Error('No report', { cause: signal.reason })), 499, 0],
  ['unrelated', () => Promise.reject(new Error('A bug')), 500, 1],
])(
  'a client that leaves is logged as 499, and only a real failure as an error: %s',
  async (name, work, status, lines) => {
    const logError = vi.spyOn(defaultInstance.log, 'error');
    const client = new AbortController();
    await requireScopes([])(({ signal }) => {
      client.abort(new Error('Gone'));
      return work(signal);
    })(request(`/left-${name}`, { signal: client.signal }));
    expect([await loggedStatus(`/left-${name}`), logError.mock.calls.length]).toEqual([[status], lines]);
    logError.mockRestore();
  },
);

test("a handler's own abort is a 500 while its client waits", async () => {
  const route = requireScopes([])(() => AbortSignal.abort().throwIfAborted());
  expect((await route(request())).status).toBe(500);
});

test('no scope name can break out of the challenge, or make it too long for a proxy', async () => {
  const challengeFor = async (scopes) =>
    (await requireScopes(scopes)(() => new Response())(request())).headers.get('www-authenticate');
  expect(await challengeFor(['a:b', 'c "d"\\\r\n€\ud800'])).toContain(
    'scope="a:b c%20%22d%22%5C%0D%0A%E2%82%AC%EF%BF%BD",',
  );
  expect(await challengeFor(Array(100).fill('s'.repeat(64)))).toBe(
    'Bearer realm="api", error="insufficient_scope", ApiKey realm="api"',
  );
});

test('cors takes only origins that a browser could send', () => {
  for (const origin of [
    'a.test',
    'https://a.test/',
    'https://A.test',
    'https://a.test:443',
    'https://*.a.test',
    'null',
    'file://',
  ])
    expect(() => requireScopes([], { cors: [origin] }), origin).toThrow(/must be \* or an origin/);
  expect(() => requireScopes([], { cors: 'https://a.test' })).toThrow(/cors/);
  expect(() =>
    requireScopes([], { cors: ['*', 'http://[::1]:5173', 'capacitor://localhost'] }),
  ).not.toThrow();
});

test("cors adds to a handler's Vary, and overrules its origins and credentials", async () => {
  const headers = {
    Vary: 'Accept',
    'Access-Control-Allow-Origin': '*',
    'Access-Control-Allow-Credentials': 'true',
  };
  const answer = async (cors, Origin) => {
    const route = requireScopes([], { cors })(() => new Response('', { headers }));
    const response = await route(request('/', { headers: { Origin } }));
    return Object.keys(headers).map((name) => response.headers.get(name));
  };
  expect(await answer(['https://a.test'], 'https://a.test')).toEqual([
    'Accept, Origin',
    'https://a.test',
    null,
  ]);
  expect(await answer(['https://a.test'], 'https://a.test.b.test')).toEqual(['Accept, Origin', null, null]);
  expect(await answer(['*'], 'https://b.test')).toEqual(['Accept, Origin', '*', null]);
});

test('with cors, OPTIONS never runs the handler; without it, a preflight needs a key', async () => {
  const handler = vi.fn();
  const guarded = requireScopes([], { cors: ['*'] })(handler);
  expect((await guarded(request('/', { method: 'OPTIONS' }))).status).toBe(204);
  const headers = { Origin: 'https://a.test', 'Access-Control-Request-Method': 'GET', 'X-API-Key': '' };
  expect((await requireScopes([])(handler)(request('/', { method: 'OPTIONS', headers }))).status).toBe(401);
  expect(handler).not.toHaveBeenCalled();
});

test('a misspelt option fails when the route is defined', () => {
  expect(() => requireScopes([], { org_param: 'id' })).toThrow(/org_param/);
  expect(() => requireScopes([], { mode: 'prod' })).toThrow(/mode/);
  expect(() => requireScopes('read')).toThrow(/scopes/);
});

test("withKeyOwner runs as the key's owner, with the key's claims", async () => {
  const route = requireScopes([])(async (_request, verified) => {
    const query = raw`select current_user, auth.uid(), auth.jwt(), (select count(*)::int from eco_api_keys) as keys`;
    return Response.json((await withKeyOwner(verified, (db) => query.execute(db))).rows[0]);
  });
  expect(await (await route(request())).json()).toMatchObject({
    current_user: 'authenticated',
    uid: user.id,
    keys: 0,
    jwt: { key_id: key.id, owner_id: key.owner.id, owner_type: 'user', scopes: ['read'], mode: 'test' },
  });
});
