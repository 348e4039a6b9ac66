import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { objectDifferences, readOurObjects } from '../../cli/migrations/grants/objects';
import { roleDifferences } from '../../cli/migrations/grants/roles';
import { withClient } from '../../lib/platform/db/client';
import { GRANT_REGIMES, signUp, sqlAs, startDatabase, supabaseClient } from '../support';

const OWNER_ID = `eco_usr_${'a'.repeat(22)}`;
const KEY_ID = `eco_api_${'a'.repeat(22)}`;
const DENIED = { code: '42501' };

describe.each(GRANT_REGIMES)('with default privileges that %s', (regime) => {
  let database, owner, stranger, tables;
  const as = (role, user, text) =>
    sqlAs(role, user ? { sub: user.id } : {}, text, [], database.env.DATABASE_URL);

  beforeAll(async () => {
    database = await startDatabase(regime);
    [owner, stranger] = [await signUp(database), await signUp(database)];
    const request = (outcome, status_code) => ({
      id: crypto.randomUUID(),
      created_at: new Date(),
      key_id: KEY_ID,
      owner_id: OWNER_ID,
      outcome,
      status_code,
      method: 'GET',
      endpoint: '/',
      duration_ms: 1,
    });
    await database.sql(`
      insert into eco_identities (eco_id, user_id, label) values ('${OWNER_ID}', '${owner.id}', 'owner');
      insert into eco_api_keys (id, eco_id, key_hash, name) values ('${KEY_ID}', '${OWNER_ID}', repeat('a', 64), 'Mine');
      insert into eco_audit_events (action, owner_id) values ('API_KEY_CREATED', '${OWNER_ID}');
      insert into eco_example_leads (owner_id, mode, name) values ('${OWNER_ID}', 'live', 'Lead');
      select eco_private.spend_quotas('{${KEY_ID}}', '{5}', '{day}', '{1}');
      select eco_private.record_requests(gen_random_uuid(), 1, '${JSON.stringify([request('VALID', 200), request('KEY_DISABLED', 401)])}', '{}')`);
    tables = await database.sql(`
      select c.oid::regclass::text as name, n.nspname as schema, c.relrowsecurity as secured
      from pg_class c join pg_namespace n on n.oid = c.relnamespace
      where n.nspname in ('public', 'eco_private') and c.relkind in ('r', 'p')`);
  });
  afterAll(() => database.stop());

  test('the migrations grant exactly what cli/migrations/grants/declared.ts says', async () => {
    for (const differences of [roleDifferences, objectDifferences]) {
      expect(await withClient(database.env.DATABASE_URL, differences)).toEqual([]);
    }
  });

  test('the declaration covers everything that the migrations make', async () => {
    const made = await database.sql(`
      select name from (
        select relnamespace, relnamespace::regnamespace || '.' || relname from pg_class where relkind in ('r', 'p', 'v', 'm', 'S')
        union select pronamespace, pronamespace::regnamespace || '.' || proname from pg_proc
      ) objects (schema, name)
      where schema::regnamespace::text !~ '^(pg_.*|information_schema|auth|extensions)$'`);
    const covered = await withClient(database.env.DATABASE_URL, readOurObjects);
    const names = covered.map(({ name }) => name.split(' ')[1]).filter((name) => name.includes('.'));
    expect(new Set(names)).toEqual(new Set(made.map(({ name }) => name)));
  });

  test('every table has row-level security', () => {
    expect(tables.length).toBeGreaterThan(10);
    expect(tables.filter((table) => !table.secured)).toEqual([]);
  });

  test("the app's role cannot log in or bypass row-level security", async () => {
    expect(
      await database.sql(`select rolcanlogin, rolbypassrls from pg_roles where rolname = 'eco_app'`),
    ).toEqual([{ rolcanlogin: false, rolbypassrls: false }]);
  });

  test('an owner reads their own keys through the Data API', async () => {
    expect((await owner.supabase.from('eco_api_keys').select('id, name')).data).toEqual([
      { id: KEY_ID, name: 'Mine' },
    ]);
  });

  test('a stranger and anon see nothing, in SQL or through the Data API', async () => {
    const orDenied = (error) => (expect(error).toMatchObject(DENIED), { rows: [] });
    for (const { name } of tables) {
      // The catalogue is the one thing that every actor of the app may read.
      const roles = name === 'eco_scopes' ? ['anon', 'authenticated'] : ['anon', 'authenticated', 'eco_app'];
      for (const role of roles) {
        const { rows } = await as(role, role === 'anon' ? null : stranger, `select from ${name}`).catch(
          orDenied,
        );
        expect(rows, `${role} on ${name}`).toEqual([]);
      }
      for (const client of [supabaseClient(database.env), stranger.supabase]) {
        const { data } = await client.from(name).select(name === 'eco_api_keys' ? 'id' : '*');
        expect(data ?? [], name).toEqual([]);
      }
    }
  });

  test('no one reads a hash or a seal, not even by filtering on it', async () => {
    for (const role of ['anon', 'authenticated', 'service_role', 'eco_app']) {
      for (const query of [
        'key_hash from eco_api_keys',
        'seal from eco_api_keys',
        `id from eco_api_keys where key_hash > ''`,
      ]) {
        await expect(as(role, owner, `select ${query}`)).rejects.toMatchObject(DENIED);
      }
    }
    const keys = () => owner.supabase.from('eco_api_keys');
    for (const query of [
      keys().select('key_hash'),
      keys().select('*'),
      keys().select('id').like('key_hash', 'a%'),
    ]) {
      expect(await query).toMatchObject({ data: null, error: DENIED });
    }
  });

  test('no one writes directly', async () => {
    const writable = await database.sql(
      `select role, name from unnest($1::text[]) name, unnest('{anon,authenticated,service_role}'::text[]) role
      where has_table_privilege(role, name, 'delete, truncate, trigger') or has_any_column_privilege(role, name, 'insert, update, references')`,
      [tables.map((table) => table.name)],
    );
    // The example's policy lets in only a key's claims, which a user's token never has.
    expect(writable).toEqual([{ role: 'authenticated', name: 'eco_example_leads' }]);
    const keys = () => owner.supabase.from('eco_api_keys');
    const attempts = [
      keys()
        .update({ scopes: ['admin'] })
        .eq('id', KEY_ID),
      keys().delete().eq('id', KEY_ID),
      keys().insert({
        id: `eco_api_${'b'.repeat(22)}`,
        eco_id: OWNER_ID,
        key_hash: 'b'.repeat(64),
        name: 'Planted',
      }),
      owner.supabase.from('eco_identities').update({ is_admin: true }).eq('eco_id', OWNER_ID),
      owner.supabase.from('eco_example_leads').insert({ name: 'Planted' }),
    ];
    for (const attempt of attempts) expect((await attempt).error).toMatchObject(DENIED);
  });

  test('no one calls an internal function', async () => {
    const functions = await database.sql(`
      select proname as name, pronamespace::regnamespace::text as schema, proconfig as settings,
        has_function_privilege('anon', oid, 'execute') as anon, has_function_privilege('authenticated', oid, 'execute') as authenticated
      from pg_proc where pronamespace::regnamespace::text in ('public', 'eco_private')`);
    expect(
      functions.filter((f) => f.schema !== 'eco_private' || f.anon || !f.settings.includes('search_path=""')),
    ).toEqual([]);
    expect(functions.filter((f) => f.authenticated).map((f) => f.name)).toEqual(['visible_owner_ids']);
    await expect(as('authenticated', owner, 'select eco_private.visible_owner_ids()')).rejects.toMatchObject(
      DENIED,
    );
    await expect(as('eco_app', owner, `select eco_private.look_up_keys('{}')`)).rejects.toMatchObject(DENIED);
    for (const client of [owner.supabase, owner.supabase.schema('eco_private')]) {
      expect(await client.rpc('look_up_keys', { hashes: ['a'.repeat(64)] })).toMatchObject({
        data: null,
        error: {},
      });
    }
  });
});
