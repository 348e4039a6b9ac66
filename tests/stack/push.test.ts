import { readdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { describeChange } from '../../cli/push/change';
import { preview, push } from '../../cli/push/push';
import { checkConfig } from '../../lib/api/config/check';
import { withClient } from '../../lib/platform/db/client';
import { removeDir, runCli, startDatabase, tempDir } from '../support';
import { startPooler } from '../support/pooler';

const APP = `
  create table projects (id serial primary key, team_id text not null, name text, secret text, area polygon);
  create schema "My App";
  create table "My App"."User's notes" (id int primary key, "Owner" uuid default auth.uid(), "is test" boolean, "the ""text""" text);
  create table unsecured (id int primary key, team_id text);
  create table keyless (id int, team_id text);
  alter table keyless enable row level security;
  alter table projects enable row level security;
  alter table "My App"."User's notes" enable row level security;
  create policy theirs on projects using (true);
  grant select on projects to authenticated;
  insert into projects (team_id, name, secret) values ('a', 'Ours', 's'), ('b', 'Theirs', 's');`;

const perMinute = (limit) => [{ meter: 'requests', limit, per: 'minute' }];
const projects = { tenant: 'team_id', read: ['id', 'name'], write: ['name'] };
const notes = {
  from: "My App.User's notes",
  user: 'Owner',
  test: 'is test',
  read: ['id'],
  write: ['the "text"'],
  delete: true,
};
const CONFIG = {
  scopes: { editor: { includes: ['chat', 'projects.write'] }, chat: 'Talk' },
  plans: { free: { default: true, limits: perMinute(60) }, pro: { limits: [], scopes: ['editor'] } },
  tables: { projects, notes },
};

let db, url;
const folder = tempDir();
const source = (config) => ({ file: 'nexus.config.ts', config: checkConfig(config, 'nexus.config.ts') });
const said = ({ changes }) => changes.flatMap((change) => describeChange(change, true)).join('\n');
const pushed = async (config: object = CONFIG, to = url) =>
  said(await push(to, source(config), () => undefined));
const withProjects = (entry) => ({ ...CONFIG, tables: { notes, projects: { ...projects, ...entry } } });
const cli = (...args) => runCli(args, {}, { cwd: folder });

const access = () =>
  db.sql(`select concat_ws(' ', polrelid::regclass, polname, polpermissive, pg_get_expr(polqual, polrelid), obj_description(oid)) from pg_policy
    union all select concat_ws(' ', table_name, column_name, grantee, privilege_type) from information_schema.column_privileges where table_name in ('projects', 'User''s notes')
    union all select concat(has_schema_privilege('eco_key_holder', 'My App', 'usage'), has_sequence_privilege('eco_key_holder', 'projects_id_seq', 'usage')) order by 1`);
const events = () => db.sql('select action from eco_audit_events order by created_at, id');

const asKey = (text) =>
  withClient(url, async (client) => {
    const claims = {
      tenant_id: 'a',
      scopes: ['projects.read', 'projects.write'],
      mode: 'live',
    };
    await client.query('begin; set local role eco_key_holder');
    await client.query(`select set_config('request.jwt.claims', $1, true)`, [
      JSON.stringify({ eco_key: claims }),
    ]);
    return (await client.query(text)).rows;
  });

beforeAll(async () => {
  db = await startDatabase('grant-nothing', { migrate: false });
  url = db.env.DATABASE_URL;
  await db.sql(APP);
  writeFileSync(path.join(folder, '.env'), 'DATABASE_URL=overridden');
  writeFileSync(path.join(folder, '.env.local'), `export DIRECT="${url}"\r\nDATABASE_URL=\${DIRECT}`);
  writeFileSync(
    path.join(folder, 'nexus.config.ts'),
    `import { defineConfig } from '@nexus/auth';\nexport default defineConfig(${JSON.stringify(CONFIG)} as const);`,
  );
});
afterAll(async () => {
  await db?.stop();
  await removeDir(folder);
});

describe('push', { shuffle: false }, () => {
  let script;

  test('previews change nothing, also before the first migration', async () => {
    const check = await cli('push', '--check');
    expect(check.stdout, check.output).toMatch(
      /Would apply 2026[^]*Would add plan free[^]*Would add table public.projects/,
    );
    expect(check.code).toBe(1);
    script = (await cli('push', '--sql')).stdout;
    expect(await db.sql(`select from pg_namespace where nspname = 'eco_private'`)).toEqual([]);
    expect(readdirSync(folder).sort()).toEqual(['.env', '.env.local', 'nexus.config.ts']);
  });

  test('migrates and applies the file, with audit events and warnings', async () => {
    const { code, stdout, stderr } = await cli('push');
    expect(code, stderr).toBe(0);
    expect(stdout).toContain('NARROWS live keys: every owner with no plan is now held to free');
    expect(stderr).toContain('No index starts with team_id');
    expect(stderr).toContain('The default of "Owner"');
    expect(await events()).toEqual(
      expect.arrayContaining([{ action: 'SCOPE_CREATED' }, { action: 'PLAN_CREATED' }]),
    );
    expect(await db.sql('select name from eco_plans where in_config')).toHaveLength(2);
    expect(JSON.parse((await cli('access', '--json')).stdout).role).toBe('eco_key_holder');
  });

  test("a key reaches only its owner's rows and the listed columns", async () => {
    expect(await asKey('select name from projects')).toEqual([{ name: 'Ours' }]);
    expect(
      await asKey(`insert into projects (team_id, name) values ('a', 'New') returning name`),
    ).toHaveLength(1);
    for (const text of [
      'select secret from projects',
      'select team_id from projects',
      `update projects set team_id = 'a'`,
      'delete from projects',
    ])
      await expect(asKey(text)).rejects.toThrow('permission denied');
  });

  test('a second run changes nothing, and does not wait for a writer', async () => {
    const before = await events();
    await withClient(url, async (client) => {
      await client.query('begin; lock projects, eco_scopes, eco_plans in exclusive mode');
      expect(await pushed()).toBe('');
    });
    expect(await events()).toEqual(before);
  });

  test("takes away only its own, and --sql's script gives what push gives", async () => {
    const before = await access();
    expect(await pushed({ plans: { free: CONFIG.plans.free } })).toMatch(
      /Removed scope chat[^]*they lose all of public.projects/,
    );
    const left = JSON.stringify(await access());
    expect(left).not.toMatch(/eco_key_holder|nexus-keys push/);
    expect(left).toMatch(/"ff".*projects id authenticated SELECT.*projects theirs/);
    await db.sql(script);
    expect(await access()).toEqual(before);
    expect(await pushed()).not.toContain('table');
  });

  test('two at once through a pooler repair drift once', async () => {
    const before = await access();
    await db.sql(`drop policy "Keys need a scope to select" on projects;
      alter policy "Keys reach only their owner's rows" on "My App"."User's notes" using (true);
      revoke select (name) on projects from eco_key_holder; update eco_plans set max_keys = 1 where name = 'pro'`);
    const pooler = await startPooler(url);
    const both = await Promise.all([pushed(CONFIG, pooler.url), pushed(CONFIG, pooler.url)]).finally(() =>
      pooler.stop(),
    );
    expect(both.sort()).toEqual([
      '',
      expect.stringMatching(/max_keys 1 → null[^]*rewrite[^]*grant select \(name\); restore/),
    ]);
    expect(await access()).toEqual(before);
  });

  test('says what narrows, as its preview does, and gives way to traffic', async () => {
    const narrow = {
      ...withProjects({ read: ['id'] }),
      scopes: { ...CONFIG.scopes, editor: { includes: ['chat'] } },
      plans: {
        free: { default: true, limits: perMinute(10) },
        pro: { limits: [], scopes: ['projects.read'] },
      },
    };
    const foretold = said(await preview(url, source(narrow)));
    const done = await withClient(url, async (client) => {
      await client.query('begin; select from projects');
      const pushing = pushed(narrow);
      const retrying = `select from pg_stat_activity where wait_event_type = 'Lock' and query like '%usual_wait%'`;
      await expect.poll(() => db.sql(retrying), { timeout: 20_000 }).toHaveLength(1);
      await client.query('commit');
      return pushing;
    });
    expect(done).toBe(foretold);
    for (const loss of [
      'editor no longer gives projects.',
      'owners on free are held to requests=10/minute',
      'owners on pro lose',
      'they lose select (name)',
    ])
      expect(done).toContain(`NARROWS live keys: ${loss}`);
    expect(await pushed()).not.toContain('NARROWS');
  });

  test('keeps and names what is in use', async () => {
    await db.sql(`insert into eco_api_keys (id, eco_id, key_hash, name, scopes)
      select 'eco_api_' || repeat('a', 22), eco_id, repeat('a', 64), 'Holder', '{chat}' from eco_identities where type = 'system'`);
    expect(await pushed({ tables: CONFIG.tables })).toMatch(
      /Kept plan free.*default[^]*Removed plan pro[^]*Kept scope chat.*eco_api_a/,
    );
    await pushed();
  });

  test.each([
    [{ from: 'nowhere' }, 'tables.projects: There is no table "nowhere"'],
    [{ read: ['nme'] }, 'tables.projects.read: public.projects has no column "nme"'],
    [
      { from: 'unsecured', read: ['id'], write: [] },
      'tables.projects: Row-level security is off on public.unsecured',
    ],
    [{ read: ['id', 'area'] }, 'tables.projects'],
    [{ read: ['name'] }, 'tables.projects'],
    [{ from: 'keyless', read: ['id'], write: [] }, 'tables.projects'],
    [notes, 'tables.projects: "My App"."User\'s notes" is already tables.notes'],
  ])('applies nothing of a file with %j', async (entry, message) => {
    const config = withProjects('user' in entry ? { ...entry, tenant: undefined } : entry);
    await expect(pushed({ ...config, scopes: { extra: '' }, plans: {} })).rejects.toThrow(
      `nexus.config.ts: ${message}`,
    );
    expect(await pushed()).toBe('');
  });

  test.each(['public', 'eco_key_holder'])('refuses a grant of every column to %s', async (role) => {
    await db.sql(`grant select on projects to ${role}`);
    await expect(pushed()).rejects.toThrow(`revoke select on public.projects from ${role};`);
    await db.sql(`revoke select on projects from ${role}`);
    await pushed();
  });

  test('takes over from the policy command, and follows a table that is renamed or dropped', async () => {
    await pushed({ tables: { notes } });
    await db.sql(
      (await cli('policy', 'projects', '--column', 'team_id', '--read', 'chat', '--write', 'chat')).stdout,
    );
    expect(await pushed({ tables: { notes } })).not.toContain('table');
    expect(await pushed()).toMatch(/took over[^]*they may select only the listed columns/);
    await expect(asKey('select secret from projects')).rejects.toThrow('permission denied');
    await db.sql(`alter table projects rename to works; drop table "My App"."User's notes"`);
    expect(await pushed({})).toContain('Removed access to table public.works');
  });
});
