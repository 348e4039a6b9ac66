import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { createNexusKeys } from '@nexus/auth';
import fc from 'fast-check';
import { sql } from 'kysely';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { POLICY_NAMES } from '../../cli/policy/write';
import { withClient } from '../../lib/platform/db/client';
import { npm, succeed } from '../package/installs';
import { runCli, tempDir, waitFor } from '../support';
import { apiClient, pushConfig, startTables } from '../support/tables';

// Each value says whose it is, and whether a key may see it.
const COLUMNS = `id int primary key, team_id text, other_team text, is_test boolean, name text, secret text`;
const ROWS = `(1, 'a', 'b', false, 'ours', 'SECRET'), (2, 'b', 'a', false, 'THEIRS', 'SECRET'), (3, 'a', 'a', true, 'TESTING', 'SECRET')`;
const SCHEMA = `
  drop table if exists projects, copied cascade;
  create table projects (${COLUMNS}); insert into projects values ${ROWS};
  alter table projects enable row level security;
  create policy careless on projects using (true);
  create view names with (security_invoker = true) as select id, team_id, name from projects;
  create table if not exists tasks (id serial primary key, team_id text, project_id int);
  delete from tasks; alter table tasks add foreign key (project_id) references projects;
  alter table tasks enable row level security`;

const read = ['id', 'name'];
const CONFIG = {
  tables: {
    projects: { tenant: 'team_id', test: 'is_test', read, write: ['name'], delete: true },
    names: { tenant: 'team_id', id: 'id', read },
    tasks: { tenant: 'team_id', read: ['id'], write: ['project_id'] },
  },
};
const TOO_MUCH = /THEIRS|TESTING|SECRET/;

let app, api, secret, key, withoutConfig;
beforeAll(async () => {
  app = await startTables(SCHEMA, CONFIG);
  const customer = await app.customer({ owner: 'tenant:a' });
  ({ api, key: secret } = customer);
  ({ key } = await app.nexus.verifyKey(secret));
  const { DATABASE_URL: databaseUrl, API_KEY_ENCRYPTION_KEY: apiKeyEncryptionKey } = app.env;
  withoutConfig = createNexusKeys({ databaseUrl, apiKeyEncryptionKey, apiKeyRole: 'eco_key_holder' });
});
afterAll(() => withoutConfig.close().then(app.stop));

async function startAfresh() {
  await app.sql(SCHEMA);
  await pushConfig(app.env.DATABASE_URL, CONFIG);
  // So that the instance has described the tables as they were pushed.
  for (const name of ['projects', 'names'])
    expect((await api('GET', `/${name}`)).body.data).toEqual([{ id: 1, name: 'ours' }]);
}
beforeEach(startAfresh);

const asKey = (query, nexus = app.nexus) =>
  nexus.withKeyOwner(key, async (db) => (await query.execute(db)).rows);

const dropPolicies = (names) => names.map((name) => `drop policy ${name} on projects`).join(';');
const SECURITY_OFF = 'alter table projects disable row level security';

/** A folder with the config, for the CLI. */
function appFolder() {
  const cwd = tempDir();
  writeFileSync(path.join(cwd, 'nexus.config.mjs'), `export default ${JSON.stringify(CONFIG)}`);
  return cwd;
}

async function doctor(cwd = appFolder()) {
  const { code, output } = await runCli(['doctor'], app.env, { cwd });
  return { code, line: /.*Tables.*/.exec(output)[0] };
}

test('after any change of the schema, a key gets its own rows and listed columns, or an error', async () => {
  const column = fc.constantFrom('team_id', 'is_test', 'name', 'secret');
  const grantee = fc.constantFrom('eco_key_holder', 'public');
  const copy = 'create table copied (like projects including all); insert into copied table projects';
  const change = fc.oneof(
    fc.constant(SECURITY_OFF),
    fc.subarray(POLICY_NAMES, { minLength: 1 }).map(dropPolicies),
    column.map((name) => `alter table projects drop column ${name} cascade`),
    column.map((name) => `alter table projects rename ${name} to was_${name}`),
    fc.constantFrom(
      `alter table projects add next text; update projects set next = team_id;
       alter table projects drop team_id cascade; alter table projects rename next to team_id`,
      // The old column stays, with values that are no longer true.
      `alter table projects rename team_id to former; alter table projects add team_id text;
       update projects set team_id = former; update projects set former = other_team`,
      `alter table projects drop name cascade; alter table projects add name text default 'new'`,
    ),
    fc
      .constantFrom('', 'alter table projects enable row level security')
      .map(
        (secure) => `${copy}; drop table projects cascade; alter table copied rename to projects; ${secure}`,
      ),
    fc.constant('create or replace view names as select id, team_id, name from projects'),
    fc
      .tuple(fc.constantFrom('all', 'select', 'select (secret)', 'update (secret)', 'truncate'), grantee)
      .map(([privileges, role]) => `grant ${privileges} on projects to ${role}`),
  );
  const writes = [
    sql`update projects set name = 'taken' where id = ${2}`,
    sql`update projects set secret = 'taken'`,
    sql`delete from projects where id > 1`,
    sql`truncate projects cascade`,
  ];
  const seen = { rows: 0, refusals: 0 };

  const property = fc.asyncProperty(fc.array(change, { minLength: 1, maxLength: 3 }), async (changes) => {
    await startAfresh();
    // An earlier run may have dropped the foreign key, and a mounted API takes up to ten seconds to see that it is back.
    const { GET: serve } = app.nexus.api({ basePath: '/v1' });
    const remounted = apiClient(serve, 'https://app.example.com/v1', secret);
    expect((await remounted('GET', '/tasks')).status).toBe(200);
    for (const text of changes) {
      // An earlier change may have taken what this one needs.
      await app.sql(text).catch((error) => expect(error.code).toMatch(/^42/));
      const stored = () => app.sql('select row_to_json(p)::text from projects p order by id');
      const before = await stored();
      // With no foreign key, the column is a plain number.
      const [link] = await app.sql(
        `select from pg_constraint where conrelid = 'tasks'::regclass and contype = 'f'`,
      );
      const answers = await Promise.all([
        ...['/projects', '/projects/2', '/names'].map((path) => api('GET', path)),
        api('PATCH', '/projects/2', { name: 'taken' }),
        api('DELETE', '/projects/2'),
        ...(link ? [remounted('POST', '/tasks', { project_id: 2 })] : []),
        api.tool('list_projects'),
        api.tool('delete_projects', { id: 3 }),
      ]);
      const queries = [sql`select id, name from projects`, sql`table projects`, sql`select name from names`];
      const results = [];
      for (const query of [...queries, sql`select secret from projects where id = ${1}`, ...writes])
        for (const nexus of [app.nexus, withoutConfig])
          results.push(await asKey(query, nexus).catch(() => 'refused'));

      expect(JSON.stringify([answers.map((answer) => answer.text), results])).not.toMatch(TOO_MUCH);
      expect(await stored()).toEqual(before);
      expect(await app.sql('select from tasks')).toEqual([]);
      // Never an empty list in silence.
      if (answers[0].status === 200) expect(answers[0].body.data).toMatchObject([{ id: 1 }]);
      else expect(answers[0].status).toBe(500);
      seen[answers[0].status === 200 ? 'rows' : 'refusals']++;
    }
  });
  await fc.assert(property, { seed: 20261225, numRuns: 40, endOnFailure: true });
  expect(Math.min(seen.rows, seen.refusals)).toBeGreaterThan(10);
});

describe.each([
  [
    'row-level security is switched off',
    SECURITY_OFF,
    'Row-level security does not bind keys on public.projects',
  ],
  [
    "the owner's policy is dropped",
    dropPolicies(POLICY_NAMES.slice(0, 1)),
    'public.projects has lost the policy',
  ],
])('when %s', (_, change, cause) => {
  test('every way in is refused from the first request, the log and doctor say why, and other tables work', async () => {
    await app.sql(change);
    for (const call of [
      () => api('GET', '/projects'),
      () => api('GET', '/names'),
      () => api.tool('list_projects'),
    ]) {
      expect(await call()).toMatchObject({ status: 500, body: { code: 'INTERNAL' } });
      expect(app.errors.pop().message).toContain(cause);
    }
    for (const nexus of [app.nexus, withoutConfig])
      await expect(asKey(sql`select name from projects`, nexus)).rejects.toThrow(cause);
    const signer = app.open({ supabaseJwtSecret: app.env.SUPABASE_JWT_SECRET }).nexus;
    await expect(signer.accessTokenFor(key)).rejects.toThrow(cause);
    expect(await doctor()).toEqual({ code: 1, line: expect.stringContaining(cause) });

    expect((await api('POST', '/tasks', {})).status).toBe(201);
    expect(await asKey(sql`select id from tasks`)).toHaveLength(1);
  });

  test('a request that waited for that migration to commit is refused too', () =>
    withClient(app.env.DATABASE_URL, async (migration) => {
      await migration.query(`begin; ${change}`);
      const requests = [
        api('GET', '/projects').then(({ status }) => status),
        api('DELETE', '/projects/2').then(({ status }) => status),
        asKey(sql`select name from projects`).catch(({ code }) => code),
      ];
      await waitFor(async () => (await app.sql('select from pg_locks where not granted')).length === 3);
      await migration.query('commit');
      expect(await Promise.all(requests)).toEqual([500, 500, 'NK003']);
      expect(await app.sql('select from projects')).toHaveLength(3);
    }));

  test.each(['read committed', 'repeatable read'])(
    'so is a transaction at %s that began before it',
    async (level) => {
      const databaseUrl = `${app.env.DATABASE_URL}?options=${encodeURIComponent(`-c default_transaction_isolation=${level.replace(' ', '\\ ')}`)}`;
      const work = app.open({ databaseUrl }).nexus.withKeyOwner(key, async (db) => {
        expect((await sql`show transaction_isolation`.execute(db)).rows).toEqual([
          { transaction_isolation: level },
        ]);
        await app.sql(change);
        return sql`select name from projects`.execute(db);
      });
      await expect(work).rejects.toThrow(cause);
    },
  );
});

test("dropping the owner's column takes the permissive policy too, and the documented steps mend it", async () => {
  await app.sql(`drop policy careless on projects; alter table projects drop team_id cascade;
    alter table projects rename other_team to team_id`);
  expect(
    await app.sql(`select from pg_policies where tablename = 'projects' and permissive = 'PERMISSIVE'`),
  ).toEqual([]);
  expect((await api('GET', '/projects')).status).toBe(500);
  const { projects } = CONFIG.tables;
  await pushConfig(app.env.DATABASE_URL, { tables: { projects } });
  expect((await api('GET', '/projects')).body.data).toMatchObject([{ id: 2 }]);
});

test('a table that the app opened by hand is its own business, and any text still runs in withKeyOwner', async () => {
  await app.sql(`create table countries (code text); insert into countries values ('se');
    grant select (code) on countries to eco_key_holder`);
  onTestFinished(() => app.sql('drop table countries'));
  expect(await asKey(sql`select code from countries -- all of them`)).toEqual([{ code: 'se' }]);
  expect(await asKey(sql`select 1; select 2;`)).toEqual([]);
  await expect(asKey(sql`select 1; set local role authenticated`)).resolves.toEqual([]);
});

test('a renamed column takes only its own table out of the document and the tools, and doctor names it', async () => {
  expect(await doctor()).toMatchObject({ code: 0 });
  await app.sql('alter table tasks rename project_id to parent_id');
  onTestFinished(() => app.sql('alter table tasks rename parent_id to project_id'));
  const { clientFor, errors } = app.open({}, { mcp: true });
  const call = clientFor((await app.customer()).key);
  expect((await call('GET', '/openapi.json')).body.tags.map(({ name }) => name)).toEqual([
    'projects',
    'names',
  ]);
  const { tools } = (await call('POST', '/mcp', { jsonrpc: '2.0', id: 1, method: 'tools/list' })).body.result;
  expect(new Set(tools.map(({ name }) => name.split('_')[1]))).toEqual(new Set(['projects', 'names']));
  expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining('no column "project_id"')]);
  expect(await doctor()).toEqual({
    code: 1,
    line: expect.stringContaining('tasks has no column "project_id"'),
  });
});

test('after the real drizzle-kit push, keys are refused until the table is secured and pushed again', async () => {
  const cwd = appFolder();
  writeFileSync(path.join(cwd, 'package.json'), '{}');
  await npm(cwd, 'install', '--ignore-scripts', 'drizzle-kit@0.31.11', 'drizzle-orm@0.45.4', 'pg@8');
  writeFileSync(
    path.join(cwd, 'schema.ts'),
    `import { boolean, integer, pgTable, text } from 'drizzle-orm/pg-core';
     export const projects = pgTable('projects', {
       id: integer().primaryKey(), team_id: text(), other_team: text(), is_test: boolean(), name: text(), secret: text(),
     });`,
  );
  const flags = ['--dialect=postgresql', '--schema=schema.ts', '--tablesFilter=projects', '--force'];
  await succeed(cwd, 'node_modules/.bin/drizzle-kit', ['push', ...flags, `--url=${app.env.DATABASE_URL}`]);
  const left = `select relrowsecurity as secured, (select count(*)::int from pg_policy where polrelid = c.oid) as policies,
    has_any_column_privilege('eco_key_holder', oid, 'select') as granted from pg_class c where relname = 'projects'`;
  expect(await app.sql(left)).toEqual([{ secured: false, policies: 0, granted: true }]);

  expect((await api('GET', '/projects')).status).toBe(500);
  for (const nexus of [app.nexus, withoutConfig])
    await expect(asKey(sql`select name from projects`, nexus)).rejects.toThrow('does not bind keys');
  for (const folder of [cwd, tempDir()]) expect(await doctor(folder)).toMatchObject({ code: 1 });

  await app.sql('alter table projects enable row level security');
  expect((await runCli(['push'], app.env, { cwd })).code).toBe(0);
  expect((await api('GET', '/projects')).body.data).toEqual([{ id: 1, name: 'ours' }]);
});
