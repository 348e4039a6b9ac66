import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { listOperations } from '../../lib/manage/operations/table';
import {
  createKey,
  createOrg,
  jsonClient,
  ok,
  shared,
  signUp,
  signUpAdmin,
  sqlAs,
  verdictOf,
} from '../support';
import { addFactor, claimsOf, withClaims } from '../support/tokens';

const bearer = (user, claims) => ({ Authorization: `Bearer ${withClaims(user.token, claims)}` });

async function keysInDataApi(user, claims) {
  const { SUPABASE_URL, SUPABASE_PUBLISHABLE_KEY: apikey } = shared.env;
  const response = await fetch(`${SUPABASE_URL}/rest/v1/eco_api_keys?select=id`, {
    headers: { apikey, ...bearer(user, claims) },
  });
  return (await response.json()).map(({ id }) => id).sort();
}

/** The distinct answers of all the management routes. */
async function everyAnswer(user, claims) {
  const api = jsonClient(bearer(user, claims));
  const routes = listOperations()
    .map(({ operation }) => operation)
    .filter((operation) => 'scope' in operation);
  expect(routes.length).toBeGreaterThan(20);
  const answers = await Promise.all(
    routes.map(({ method, path }) => api(method, `/api${path}`.replace(/\{\w+\}/g, 'x'))),
  );
  return [...new Set(answers.map(({ status, body }) => `${status} ${body.code}`))];
}

async function userWithKeys() {
  const user = await signUpAdmin();
  const keys = [await createKey(user), await createKey(user, { owner: (await createOrg(user)).id })];
  return { ...user, keys, keyIds: keys.map(({ id }) => id).sort() };
}

let owner;
beforeAll(async () => {
  owner = await userWithKeys();
});

test("a third-party app's token gets 403 on every management route, and no keys from the Data API", async () => {
  const claims = { client_id: randomUUID(), aal: 'aal2' };
  expect(await everyAnswer(owner, claims)).toEqual(['403 THIRD_PARTY_TOKEN']);
  expect(await keysInDataApi(owner, claims)).toEqual([]);
  expect(await keysInDataApi(owner, {})).toEqual(owner.keyIds);
});

test('once a factor is verified, only an aal2 token manages or sees keys, and the keys keep working', async () => {
  const user = await userWithKeys();
  await addFactor(user, { status: 'unverified' });
  await ok(user.api('GET', '/api/keys/list'));
  expect(await keysInDataApi(user, { aal: 'aal1' })).toEqual(user.keyIds);

  await addFactor(user);
  for (const claims of [{ aal: 'aal1' }, {}]) {
    expect(await everyAnswer(user, claims)).toEqual(['403 MFA_REQUIRED']);
    expect(await keysInDataApi(user, claims)).toEqual([]);
  }
  expect(await keysInDataApi(user, { aal: 'aal2' })).toEqual(user.keyIds);
  expect(await verdictOf(user.keys[0])).toBe('VALID');
  const manager = await createKey(
    { api: jsonClient(bearer(user, { aal: 'aal2' })) },
    { scopes: ['keys.read'] },
  );
  expect((await ok(manager.api('GET', '/api/keys/list'))).total).toBe(2);
  await ok(owner.api('GET', '/api/keys/list'));
});

test("claims that a token hook adds under a key's or the operator's names give a person nothing", async () => {
  const user = await signUp();
  const own = await createKey(user);
  const [{ id, owner: victim }] = owner.keys;
  const claims = { key_id: id, owner_id: victim.id, scopes: ['keys.read', 'admin'], operator: true };
  expect(await keysInDataApi(user, claims)).toEqual([own.id]);
  expect(await keysInDataApi(user, { ...claims, session_id: undefined })).toEqual([own.id]);
  expect((await jsonClient(bearer(user, claims))('GET', `/api/keys/${id}`)).status).toBe(404);

  const seenWith = async (given) => (await sqlAs('authenticated', given, 'select id from eco_api_keys')).rows;
  // As Realtime applies a token, on a connection that could become any role.
  expect(await seenWith({ ...claimsOf(user.token), ...claims })).toEqual([{ id: own.id }]);
  // As withKeyOwner applies a key.
  expect(await seenWith({ key_id: id, owner_id: victim.id, scopes: ['keys.read'] })).toEqual([{ id }]);
});
