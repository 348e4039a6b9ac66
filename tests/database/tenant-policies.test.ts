import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { createNexusKeys, sql as kysely } from '@nexus/auth';
import { jwtVerify } from 'jose';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { expectOneLineFailure } from '../stack/helpers';
import { createKey, jsonClient, runCli, signUp, startDatabase } from '../support';
import {
  dataApi,
  exampleMigration,
  nexusOn,
  throughDataApi,
  throughWithKeyOwner,
  verifiedKey,
} from '../support/as-key';
import { claimsOf, withClaims } from '../support/tokens';

// Keys that act as `authenticated`, which is the default.

const [MINE, THEIRS] = [randomUUID(), randomUUID()];
const BOTH = ['projects.read', 'projects.write'];

let database, nexus, printed;
const policy = (args) => runCli(['policy', ...args], database.env);

// On a database of its own, since Lite reads the schema once.
beforeAll(async () => {
  database = await startDatabase();
  nexus = nexusOn(database);
  for (const name of BOTH) await nexus.admin.scopes.create({ name });
  await database.sql(`${exampleMigration('20260101000000_app')};
    create function public.about_key() returns json language sql
      as $$ select json_build_array(eco_key.tenant_id(), eco_key.has_scope('projects.read'), eco_key.mode()) $$;
    grant execute on function public.about_key to anon, authenticated;
    insert into teams values ('${MINE}', 'Mine'), ('${THEIRS}', 'Theirs');
    insert into projects (team_id, name) values ('${MINE}', 'Mine'), ('${THEIRS}', 'Theirs')`);
  printed = await policy('projects --column team_id --read projects.read --write projects.write'.split(' '));
  await database.sql(printed.stdout);
});
afterAll(async () => {
  await nexus.close();
  await database.stop();
});

const verified = (...args) => verifiedKey(nexus, ...args);
const clientWith = (accessToken) => dataApi(database, accessToken);

const WAYS = {
  'supabase-js': (key) => throughDataApi(database, nexus, key, 'projects'),
  withKeyOwner: (key) => throughWithKeyOwner(nexus, key, 'projects'),
};

describe.each(Object.entries(WAYS))('through %s', (_, as) => {
  test("a tenant's key reads and writes only its own rows", async () => {
    const { select, insert, update, remove } = as(await verified(`tenant:${MINE}`, BOTH));
    expect(await select()).toEqual(['Mine']);
    expect(await insert({ team_id: MINE, name: 'New' })).toEqual(['New']);
    expect(await insert({ team_id: THEIRS, name: 'Planted' })).toBe('denied');
    expect(await update('New', { team_id: THEIRS })).toBe('denied');
    expect([await update('Theirs', { name: 'Taken' }), await remove('Theirs')]).toEqual([[], []]);
    expect([await update('New', { name: 'Old' }), await remove('Old')]).toEqual([['Old'], ['Old']]);
  });

  test('and only with the scope', async () => {
    const reader = as(await verified(`tenant:${MINE}`, ['projects.read']));
    expect(await reader.select()).toEqual(['Mine']);
    expect(await reader.insert({ team_id: MINE, name: 'New' })).toBe('denied');
    expect([await reader.update('Mine', { name: 'x' }), await reader.remove('Mine')]).toEqual([[], []]);
    expect(await as(await verified(`tenant:${MINE}`, ['read'])).select()).toEqual([]);
    expect(await as(await verified('system', BOTH)).select()).toEqual([]);
  });

  test("a tenant whose id is not the column's own text has no rows", async () => {
    for (const id of ['acme', MINE.toUpperCase(), MINE.replaceAll('-', '')])
      expect(await as(await verified(`tenant:${id}`, BOTH)).select()).toEqual([]);
  });
});

test("the command's policies use the column's index", async () => {
  expect(printed.stderr).toBe('');
  await database.sql(`
    create table events (team_id uuid, id serial);
    insert into events select gen_random_uuid() from generate_series(1, 20000);
    create index events_by_team on events (team_id);
    alter table events enable row level security;
    grant select on events to authenticated;
    analyze events`);
  await database.sql((await policy('events --column team_id --read projects.read'.split(' '))).stdout);
  const key = await verified(`tenant:${MINE}`, BOTH);
  const { rows } = await nexus.withKeyOwner(key, (db) => kysely`explain select * from events`.execute(db));
  expect(JSON.stringify(rows)).toMatch(/events_by_team.*Index Cond: \(team_id = /);
});

test("the command casts to the column's real type, quotes its names, and warns of what is missing", async () => {
  await database.sql(`
    create domain short_id as varchar(4);
    create table "Odd ""table" ("Team Id" short_id, big bigint, fixed char(4), tags text[]);
    insert into "Odd ""table" values ('acme', 1, 'acme');
    create policy everyone on "Odd ""table" for select using (true)`);
  const run = (column) => policy(['Odd "table', '--column', column, '--read', 'read', '--write', 'nope']);
  const { stdout, stderr } = await run('Team Id');
  for (const warning of [
    'security is off',
    'policy everyone',
    'grant select, insert',
    'create index',
    'scopes add nope',
  ]) {
    expect(stderr).toContain(warning);
  }
  await database.sql(`${stdout}; drop policy everyone on "Odd ""table";
    alter table "Odd ""table" enable row level security; grant select on "Odd ""table" to authenticated`);
  const rowsOf = async (tenant) =>
    (
      await nexus.withKeyOwner(await verified(tenant, ['read']), (db) =>
        kysely`select from "Odd ""table"`.execute(db),
      )
    ).rows.length;
  expect([await rowsOf('tenant:acme'), await rowsOf('tenant:acme2')]).toEqual([1, 0]);
  expect((await run('big')).stdout).toContain('tenant_as(null::bigint))');
  expect((await run('fixed')).stdout).toContain('tenant_as(null::bpchar))');

  expectOneLineFailure(await run('tags'), 'is text[]');
  expectOneLineFailure(await run('team'), 'It has: "Team Id", big');
  expectOneLineFailure(await policy(['x; drop', '--column', 'a', '--read', 'read']), 'There is no table');
  expectOneLineFailure(
    await policy(['projects', '--column', 'team_id', '--read', "a') or true"]),
    'read must be',
  );
});

test("the eco_key functions describe a key, and are null or false for a person whatever their token's claims", async () => {
  const ask = async (token) => (await clientWith(async () => token).rpc('about_key')).data;
  const token = await nexus.accessTokenFor(await verified(`tenant:${MINE}`, BOTH, { test_mode: true }));
  expect(await ask(token)).toEqual([MINE, true, 'test']);
  const person = await signUp(database);
  const { exp, iat, ...claims } = claimsOf(token);
  expect(exp - iat).toBe(60);
  const secret = database.env.SUPABASE_JWT_SECRET;
  for (const forged of [
    claims,
    { ...claims, session_id: undefined },
    { eco_key: { ...claims.eco_key, user_id: person.id } },
  ]) {
    expect(await ask(withClaims(person.token, { ...forged, tenant_id: MINE }, secret))).toEqual([
      null,
      false,
      null,
    ]);
  }
  expect(await ask(null)).toEqual([null, false, null]);
});

test('access and doctor say what is open to a key that acts as any signed-in user', async () => {
  const { role, objects } = JSON.parse((await runCli(['access', '--json'], database.env)).stdout);
  const checks = (name) => objects.find((object) => object.name === name);
  expect([role, checks('public.profiles'), checks('public.events')]).toMatchObject([
    'authenticated',
    { kind: 'table', privileges: ['select'], owner_checked: false, scopes_checked: false },
    { owner_checked: true, scopes_checked: true, mode_checked: false },
  ]);
  const { code, stdout } = await runCli(['doctor'], database.env);
  const [finding] = /^warning +Access .*/m.exec(stdout);
  expect([code, finding]).toEqual([
    0,
    expect.stringMatching(/public.create_team\(text\).*public.profiles.*API_KEY_ROLE/),
  ]);
  expect(finding).not.toContain('public.events');
});

test("a personal key's token is not its user, to our routes or our tables", async () => {
  const user = await signUp();
  const shared = createNexusKeys();
  const token = await shared.accessTokenFor((await shared.verifyKey((await createKey(user)).key)).key);
  await shared.close();
  expect(claimsOf(token).sub).toBe(user.id);
  expect((await jsonClient({ Authorization: `Bearer ${token}` })('GET', '/api/keys/list')).status).toBe(401);
  const headers = (bearer) => ({
    apikey: process.env.SUPABASE_PUBLISHABLE_KEY,
    Authorization: `Bearer ${bearer}`,
  });
  const keysSeenBy = async (bearer) =>
    (
      await fetch(`${process.env.SUPABASE_URL}/rest/v1/eco_api_keys?select=id`, { headers: headers(bearer) })
    ).json();
  expect([(await keysSeenBy(user.token)).length, await keysSeenBy(token)]).toEqual([1, []]);
});

test('a signing key is preferred, and without a setting the error says where to find one', async () => {
  const key = await verified(`tenant:${MINE}`, []);
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const jwk = { ...privateKey.export({ format: 'jwk' }), kid: 'ours', key_ops: ['sign', 'verify'] };
  for (const supabaseSigningKey of [jwk, JSON.stringify([jwk])]) {
    expect(
      await jwtVerify(await createNexusKeys({ supabaseSigningKey }).accessTokenFor(key), publicKey),
    ).toMatchObject({
      protectedHeader: { alg: 'ES256', kid: 'ours' },
      payload: { role: 'authenticated', key_id: key.id },
    });
  }
  const tokenWith = (options) => createNexusKeys(options).accessTokenFor(key);
  await expect(tokenWith({ supabaseJwtSecret: null })).rejects.toThrow('Settings > JWT Keys');
  await expect(tokenWith({ supabaseSigningKey: publicKey.export({ format: 'jwk' }) })).rejects.toThrow(
    'must be a private key',
  );
  await expect(nexus.accessTokenFor('eco_api_x')).rejects.toThrow('pass the verified key');
});
