import { randomUUID } from 'node:crypto';
import { sql as kysely } from '@nexus/auth';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { applyMigrations } from '../../cli/migrations/apply';
import { listMigrations } from '../../cli/migrations/files';
import { readWholeTable } from '../../cli/policy/whole-table';
import { writePolicies } from '../../cli/policy/write';
import { signUp, startDatabase } from '../support';
import { nexusOn, verifiedKey } from '../support/as-key';
import { withSpareClient } from '../support/spare-connections';
import { startWholePostgres } from '../support/whole-postgres';

const TEAM = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';

/** For each type of column, its rows' owners as Postgres prints them. Keys also go by other spellings. */
const OWNERS = {
  uuid: [TEAM, randomUUID()],
  bigint: ['7', '8'],
  numeric: ['7', '7.0'],
  text: ['acme', 'ACME', '007'],
  'varchar(4)': ['acme', '7'],
  'extensions.citext': ['acme', 'ACME'],
};
const TENANTS = [TEAM, TEAM.toUpperCase(), '7', '007', '7.0', 'acme', 'ACME', 'acme2'];

const SETUP = `
  create table members (user_id uuid);
  create function is_member() returns boolean language sql stable
    as $$ select exists (select from public.members where user_id = auth.uid()) $$;
  create function is_staff() returns boolean language sql stable security definer return true;
  revoke all on function is_staff from public`;

const appPolicy = fc.record({
  name: fc.constantFrom('a', 'Members', 'zzz', 'Équipe', '团队'),
  action: fc.constantFrom('all', 'select', 'insert', 'update', 'delete'),
  to: fc.constantFrom('', '', 'to public', 'to authenticated', 'to anon, authenticated', 'to eco_key_holder'),
  condition: fc.constantFrom(
    'true',
    'false',
    'auth.uid() is null',
    'exists (select from members where user_id = auth.uid())',
    'is_member()',
    'is_staff()',
    'exists (select from things where is_test)',
  ),
});

/** Postgres refuses the app's own users too, if one policy reads its table through another that has a subquery. */
function worksForTheApp(policies) {
  const reading = policies.filter(({ condition }) => condition.includes('things'));
  const nested = policies.some(
    ({ action, condition }) => /all|select/.test(action) && condition.includes('select'),
  );
  return reading.length === 0 || (!nested && reading.every(({ to }) => to !== 'to eco_key_holder'));
}

const scenario = fc.record({
  type: fc.constantFrom(...Object.keys(OWNERS), 'user uuid', 'user text'),
  marksTests: fc.boolean(),
  writable: fc.boolean(),
  policies: fc.array(appPolicy, { maxLength: 4 }).filter(worksForTheApp),
  grant: fc.constantFrom(
    '',
    'all on things to anon, authenticated',
    'select, insert, update, delete on things to public',
  ),
});

describe.each([
  ['the local stack', () => startDatabase()],
  [
    "the system's Postgres",
    async () => {
      const database = await startWholePostgres();
      await applyMigrations(database.env.DATABASE_URL, listMigrations());
      return database;
    },
  ],
])('on %s', (_, start) => {
  let database, nexus, users, keys;
  beforeAll(async () => {
    database = await start();
    nexus = nexusOn(database, { apiKeyRole: 'eco_key_holder' });
    await database.sql(`create extension citext with schema extensions; ${SETUP}`);
    users = [(await signUp(database)).id, (await signUp(database)).id];
    const owners = [
      ...TENANTS.map((id) => `tenant:${id}`),
      `tenant:${users[0]}`,
      `user:${users[0]}`,
      'system',
    ];
    keys = [];
    for (const owner of owners) {
      for (const test_mode of [false, true]) {
        const kinds = [[], ['read'], ['write'], ['read', 'write']];
        keys.push(
          ...(await Promise.all(kinds.map((scopes) => verifiedKey(nexus, owner, scopes, { test_mode })))),
        );
      }
    }
  });
  afterAll(async () => {
    await nexus.close();
    await database.stop();
  });

  async function build({ type, marksTests, writable, policies, grant }, rows) {
    const statements = policies.map(
      ({ name, action, to, condition }, nth) =>
        `create policy "${name}${nth}" on things for ${action} ${to} ${action === 'insert' ? 'with check' : 'using'} (${condition})`,
    );
    await withSpareClient(database.env.DATABASE_URL, async (client) => {
      await client.query(`drop table if exists things;
        create table things (id serial, owner ${type.replace('user ', '')}, is_test boolean, seen boolean);
        alter table things enable row level security; ${statements.join(';')}; ${grant && `grant ${grant}`};
        insert into things (owner, is_test) values ${rows.map(({ owner, is_test }) => `('${owner}', ${is_test})`)};
        set search_path = ''`);
      const write = writable ? 'write' : undefined;
      const table = await readWholeTable(
        client,
        'things',
        { [type.startsWith('user') ? 'user' : 'tenant']: 'owner', test: marksTests ? 'is_test' : undefined },
        { read: 'read', write },
      );
      await client.query(writePolicies(table, 'eco_key_holder'));
    });
  }

  /** The ids of the rows that a key reads, updates and deletes, and of those that it may insert a twin of. */
  async function reachOf(key, rows) {
    const reached = { select: [], update: [], delete: [], insert: [] };
    await nexus.withKeyOwner(key, async (db) => {
      const run = async (text) => (await kysely.raw(text).execute(db)).rows;
      async function attempt(statement) {
        await run('savepoint before');
        const found = await kysely
          .raw(statement)
          .execute(db)
          .catch((error) => {
            if (error.code !== '42501' || !/for table things|row-level security/.test(error.message))
              throw error;
          });
        await run('rollback to before');
        return found;
      }
      reached.select = (await attempt('select id from things order by id')).rows.map(({ id }) => id);
      // With no WHERE or RETURNING, so that the policy for selecting hides no fault of these.
      reached.update = Number((await attempt('update things set seen = true'))?.numAffectedRows ?? 0);
      reached.delete = Number((await attempt('delete from things'))?.numAffectedRows ?? 0);
      for (const { id, owner, is_test } of rows) {
        if (await attempt(`insert into things (id, owner, is_test) values (0, '${owner}', ${is_test})`))
          reached.insert.push(id);
      }
    });
    return reached;
  }

  test("a key reads and writes exactly the rows that are declared for it, among any of the app's policies and grants", async () => {
    let admitted = 0;
    const property = fc.asyncProperty(scenario, fc.infiniteStream(fc.nat()), async (given, picks) => {
      const forUsers = given.type.startsWith('user');
      const rows = (OWNERS[given.type] ?? users)
        .flatMap((owner) => [true, false, null].map((is_test) => ({ owner, is_test })))
        .map((row, nth) => ({ ...row, id: nth + 1 }));
      await build(given, rows);

      const idOf = ({ owner }) => (forUsers ? owner.user_id : owner.external_id);
      const owning = keys.filter((key) => rows.some(({ owner }) => owner === idOf(key)));
      const writing = owning.filter(({ scopes }) => scopes.includes('write'));
      for (const pool of [writing, owning, keys]) {
        const key = pool[picks.next().value % pool.length];
        const own = rows
          .filter(({ owner }) => owner === idOf(key))
          .filter(({ is_test }) => (given.marksTests ? Boolean(is_test) === key.test_mode : !key.test_mode))
          .map(({ id }) => id);
        const written = given.writable && key.scopes.includes('write') ? own : [];
        admitted += written.length;
        expect(await reachOf(key, rows)).toEqual({
          select: key.scopes.includes('read') ? own : [],
          update: written.length,
          delete: written.length,
          insert: written,
        });
      }
    });
    await fc.assert(property, { seed: 20261224, numRuns: 80, endOnFailure: true });
    expect(admitted).toBeGreaterThan(50);
  });
});
