import { closeConnections, requireScopes, sql as raw, withKeyOwner } from '@nexus/auth';
import { redirect } from 'next/navigation';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createKey, inParallel, signUp, sql } from '../support';

let user, key;
beforeAll(async () => {
  user = await signUp();
  key = await createKey(user, { scopes: ['read'], test_mode: true, metadata: { plan: 'pro' } });
});
afterAll(closeConnections);

const request = (path = '/thing') =>
  new Request(`http://localhost${path}`, { headers: { 'X-API-Key': key.key } });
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

test('redirects work, returned or thrown', async () => {
  const returned = await requireScopes([])(() => Response.redirect('http://localhost/next', 303))(request());
  expect([returned.status, returned.headers.has('x-ratelimit-limit')]).toEqual([303, true]);
  await expect(requireScopes([])(() => redirect('/next'))(request('/moved'))).rejects.toThrow(
    'NEXT_REDIRECT',
  );
  expect(await loggedStatus('/moved')).toEqual([307]);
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
