import { createNexusKeys, sql } from '@nexus/auth';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { describeChange } from '../../cli/push/change';
import { preview, push } from '../../cli/push/push';
import { checkConfig } from '../../lib/api/config/check';
import { startDatabase } from '../support';

const INVOKER = 'with (security_invoker = true) as';
const APP = `
  create schema hidden;
  create schema "Reports";
  create table projects (id int primary key, team_id text, name text, secret text);
  create table hidden.tasks (id int primary key, team_id text, project_id int, hours int, note text);
  create table tags (id int primary key, project_id int);
  create table unsecured (id int primary key, team_id text);
  alter table projects enable row level security;
  alter table hidden.tasks enable row level security;
  alter table tags enable row level security;
  create policy theirs on hidden.tasks using (true);
  insert into projects values (1, 'a', 'Ours', 's'), (2, 'b', 'Theirs', 's');
  insert into hidden.tasks values (1, 'a', 1, 2, 'n'), (2, 'a', 1, 3, 'n'), (3, 'b', 2, 7, 'n'), (4, 'b', 1, 100, 'n');

  create view hidden.hours ${INVOKER} select project_id, sum(hours)::int as hours, count(*) from hidden.tasks group by 1;
  create view "Reports".totals ${INVOKER}
    select id, team_id, name, hours from projects join hidden.hours on project_id = id;

  create view definer as select id, team_id from projects;
  create materialized view stored as select id, team_id from projects;
  create function everything() returns setof int language sql security definer as 'select id from public.projects';
  create view over_definer ${INVOKER} select * from definer;
  create view over_stored ${INVOKER} select * from stored;
  create view over_function ${INVOKER} select everything() as id, team_id from projects;
  create view over_nothing ${INVOKER} select 1 as id, 'a' as team_id;
  create view over_secret ${INVOKER} select id, team_id from projects where secret = 's';
  create view over_rows ${INVOKER} select id, team_id, to_jsonb(projects) from projects;
  create view over_tags ${INVOKER} select tags.id, team_id from tags, projects;
  create view over_unsecured ${INVOKER} select * from unsecured;`;

const projects = { tenant: 'team_id', read: ['id', 'name'], write: ['name'] };
const totals = { from: 'Reports.totals', tenant: 'team_id', id: 'id', read: ['id', 'name', 'hours'] };

let db;
const source = (tables) => ({ file: 'nexus.config.ts', config: checkConfig({ tables }, 'nexus.config.ts') });
const pushed = async (tables: object = { projects, totals }) =>
  (await push(db.env.DATABASE_URL, source(tables), () => undefined)).changes
    .flatMap((change) => describeChange(change, true))
    .join('\n');

const access = () =>
  db.sql(`select concat_ws(' ', polrelid::regclass, polname, pg_get_expr(polqual, polrelid), obj_description(oid)) from pg_policy
    union all select concat_ws(' ', attrelid::regclass, attname, privilege_type) from pg_attribute, aclexplode(attacl) where grantee = 'eco_key_holder'::regrole
    union all select nspname from pg_namespace where has_schema_privilege('eco_key_holder', oid, 'usage') and nspname !~ '^pg_' order by 1`);

beforeAll(async () => {
  db = await startDatabase('grant-nothing', { migrate: false });
  await db.sql(APP);
});
afterAll(() => db?.stop());

describe('push, with a view', { shuffle: false }, () => {
  test.each([
    ['listed', { projects, totals }],
    ['not listed', { totals }],
  ])(
    "a key with the view's scope reads just its owner's rows, over a table that is %s",
    async (name, tables) => {
      await pushed(tables);
      expect(await pushed(tables)).toBe('');
      const nexus = createNexusKeys({
        config: { tables },
        databaseUrl: db.env.DATABASE_URL,
        apiKeyEncryptionKey: db.env.API_KEY_ENCRYPTION_KEY,
        logLevel: 'silent',
      });
      onTestFinished(nexus.close);
      const { GET } = nexus.api({ basePath: '/v1', title: 'Reports' });
      const keyOf = async (team) =>
        (await nexus.admin.keys.create({ owner: `tenant:${team}`, name, scopes: ['totals.read'] })).key;
      const get = (path, key) =>
        GET(new Request(`http://localhost/v1/${path}`, { headers: { 'X-API-Key': key } }));
      const [a, b] = [await keyOf('a'), await keyOf('b')];

      expect((await (await get('totals', a)).json()).data).toEqual([{ id: 1, name: 'Ours', hours: 5 }]);
      expect((await (await get('totals', b)).json()).data).toEqual([{ id: 2, name: 'Theirs', hours: 7 }]);
      expect([(await get('totals/1', a)).status, (await get('totals/1', b)).status]).toEqual([200, 404]);
      expect((await get('projects', a)).status).toBe('projects' in tables ? 403 : 404);

      const { key } = await nexus.verifyKey(a);
      const run = (text) => nexus.withKeyOwner(key, (trx) => sql.raw(text).execute(trx));
      for (const text of [
        'select secret from projects',
        'select hours from hidden.tasks',
        'delete from projects',
      ])
        await expect(run(text)).rejects.toThrow('permission denied');
      await expect(run(`insert into projects (team_id, name) values ('a', 'New')`)).rejects.toThrow(
        /permission denied|row-level security/,
      );
      expect(JSON.stringify(await access())).not.toMatch(/tasks (note|id|team_id) |hours count /);
    },
  );

  test("all of it goes with the view, and --sql's script gives what push gives", async () => {
    await pushed({});
    await pushed({ projects });
    const closed = await access();
    const opening = (await preview(db.env.DATABASE_URL, source({ projects, totals }))).sql;
    expect(await pushed()).toContain('Added view "Reports".totals');
    const opened = await access();
    const closing = (await preview(db.env.DATABASE_URL, source({ projects }))).sql;
    expect(await pushed({ projects })).toContain('Removed access to view "Reports".totals');
    expect(await access()).toEqual(closed);
    expect(JSON.stringify(closed)).not.toMatch(/Reports|hidden.hours|tasks hours|\btotals/);
    await db.sql(opening);
    expect(await access()).toEqual(opened);
    await db.sql(closing);
    expect(await access()).toEqual(closed);
    await pushed();
  });

  test.each([
    [{ from: 'definer' }, 'alter view public.definer set (security_invoker = true);'],
    [{ from: 'over_definer' }, 'alter view public.definer set (security_invoker = true);'],
    [{ from: 'stored' }, 'public.stored is a materialized view'],
    [{ from: 'over_stored' }, 'public.stored is a materialized view'],
    [{ from: 'over_function' }, 'alter function public.everything() security invoker;'],
    [{ from: 'over_nothing' }, 'reads no table'],
    [{ from: 'over_secret' }, 'tables.projects.read does not list: secret.'],
    [{ from: 'over_rows' }, 'whole row'],
    [{ from: 'over_tags' }, 'public.tags, which has no column team_id. List it'],
    [{ from: 'over_unsecured' }, 'alter table public.unsecured enable row level security;'],
    [{ tenant: undefined, user: 'team_id' }, 'whose rows belong to a tenant'],
    [{ tenant: 'name' }, 'which has no column name'],
    [{ write: ['name'] }, 'write'],
    [{ id: undefined }, 'id'],
  ])('applies nothing of a view with %j', async (entry, message) => {
    const refusal = pushed({ projects, totals: { ...totals, read: ['id'], ...entry } });
    await expect(refusal).rejects.toThrow('nexus.config.ts: tables.totals');
    await expect(refusal).rejects.toThrow(message);
    expect(await pushed()).toBe('');
  });
});
