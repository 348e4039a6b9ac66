import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { sql } from './database';
import { shared } from './shared';
import { withSpareClient } from './spare-connections';
import { jsonClient, signUp } from './users';

/** The body of a response that must have succeeded. */
export async function ok(pending) {
  const { status, body } = await pending;
  expect(status, JSON.stringify(body)).toBeLessThan(300);
  return body;
}

/** A JSON client that presents `key`. */
export const withKey = (key: string, url?: string, headers = {}) =>
  jsonClient({ Authorization: `ApiKey ${key}`, ...headers }, url);

/** Creates a key through the API, as a user or as another key. `.api` presents the new key. */
export async function createKey(actor, fields = {}) {
  const key = await ok(
    actor.api('POST', '/api/keys/generate', { name: randomUUID(), scopes: [], ...fields }),
  );
  return { ...key, api: withKey(key.key) };
}

export const ping = (key: { key: string }, url?: string, headers = {}) =>
  withKey(key.key, url, headers)('GET', '/api/secure/ping');

/** `VALID`, or the code that the key is refused with. */
export const verdictOf = async (...args: Parameters<typeof ping>) =>
  (await ping(...args)).body.code ?? 'VALID';

/** How many times each value occurs. */
export function tally(values: unknown[]) {
  const counts = {};
  for (const value of values) counts[String(value)] = (counts[String(value)] ?? 0) + 1;
  return counts;
}

export const inParallel = <T>(count: number, call: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => call(index)));

export const statusesOf = async (responses: Promise<{ status: number }[]>) =>
  tally((await responses).map((response) => response.status));

export async function setAdmin(user, admin = true, databaseUrl?: string) {
  await ok(user.api('GET', '/api/me'));
  await sql('update eco_identities set is_admin = $2 where user_id = $1', [user.id, admin], databaseUrl);
  return user;
}

export const signUpAdmin = async (product?) =>
  setAdmin(await signUp(product), true, product?.env.DATABASE_URL);

/** Runs one statement as `role` with `claims`, and rolls it back. */
export function sqlAs(role, claims, text, values = [], databaseUrl = shared.env.DATABASE_URL) {
  return withSpareClient(databaseUrl, async (client) => {
    await client.query('begin');
    await client.query(
      `select set_config('role', $1, true), set_config('request.jwt.claims', $2, true),
        set_config('request.jwt.claim.sub', $3, true)`,
      [role, JSON.stringify(claims), claims.sub ?? ''],
    );
    return client.query(text, values);
  });
}

/** A new organization, with `admin` as its admin and `members` as members. */
export async function createOrg(admin, ...members) {
  const org = await ok(admin.api('POST', '/api/orgs', { name: randomUUID() }));
  for (const { email } of members)
    await ok(admin.api('POST', `/api/orgs/${org.id}/members`, { email, role: 'member' }));
  return org;
}

/** Rotates a key as `actor`, and gives the successor. */
export async function rotateKey(actor, key, grace_seconds?: number) {
  const successor = await ok(actor.api('POST', '/api/keys/rotate', { key_id: key.id, grace_seconds }));
  return { ...successor, api: withKey(successor.key) };
}

/** Lets time pass for some keys, by moving their times back. */
export const passTime = (keys, seconds: number, databaseUrl?: string) =>
  sql(
    `update eco_api_keys set created_at = created_at - $2::interval, expires_at = expires_at - $2::interval where id = any ($1)`,
    [keys.map((key) => key.id), `${seconds} seconds`],
    databaseUrl,
  );
