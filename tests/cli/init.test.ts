import { afterAll, beforeAll, expect, test } from 'vitest';
import { chooseTables } from '../../cli/init/choose';
import { readDatabase } from '../../cli/init/database';
import { OUR_PUBLIC_TABLES } from '../../cli/init/migration-tools';
import { keepServable } from '../../cli/init/servable';
import { NOTES } from '../browser/new-app';
import { runCli, startDatabase } from '../support';
import { exampleMigration } from '../support/as-key';
import { folderWith } from '../support/folders';

let database, tables;
beforeAll(async () => {
  database = await startDatabase();
  await database.sql(`${exampleMigration('20260101000000_app')}; ${NOTES};
    create table public."People" (
      id uuid primary key references auth.users, name text, role text, "isAdmin" boolean, plan text,
      password_hash text, "apiKey" text, stripe_customer_id text, tokens_used int, seen timestamptz,
      loud text generated always as (upper(name)) stored
    );
    create table public.posts (id serial primary key, author uuid references public."People", title text);
    create table public.places (id int primary key, user_id uuid references auth.users, name text, area polygon);
    create table public.visits (user_id uuid references auth.users, name text);
    revoke all on public.places, public.visits from authenticated;
    create table public.tasks (id int primary key, team_id uuid references teams, maker uuid default auth.uid())`);
  ({ tables } = await readDatabase(database.env.DATABASE_URL));
});
afterAll(() => database?.stop());

const choose = (choices) => chooseTables(tables, { yes: true, ...choices });

test('--yes takes the tables that have an owner and that users can read, with no more than users may do', async () => {
  expect(await choose({})).toMatchObject([
    { name: 'memberships', owner: { kind: 'tenant', column: 'team_id' }, write: [] },
    {
      name: 'notes',
      owner: { kind: 'user', column: 'user_id' },
      read: ['id', 'text', 'created_at'],
      write: ['text'],
    },
    { name: 'projects', owner: { kind: 'tenant', column: 'team_id' }, write: ['name', 'showcased'] },
  ]);
});

test('it proposes no secret, and as writable only what a client should set', async () => {
  expect(await choose({ table: ['People', 'posts'] })).toMatchObject([
    {
      name: 'people',
      from: 'public.People',
      read: ['id', 'name', 'role', 'isAdmin', 'plan', 'seen', 'loud'],
      write: ['name'],
    },
    { owner: { kind: 'user', column: 'author' }, write: ['title'] },
  ]);
});

test('it leaves out, and names, what the API cannot serve', async () => {
  const servable = async (...table) => keepServable(await choose({ table }), tables);
  expect(await servable('notes', 'places', 'visits')).toMatchObject({
    tables: [{ name: 'notes' }, { name: 'places', read: ['id', 'name'], write: ['name'] }],
    leftOut: [expect.stringMatching(/places.area: .*polygon/), expect.stringMatching(/visits: .*key/)],
  });
  await expect(servable('visits')).rejects.toThrow('No table is left');
});

test('--yes stops where an owner would be a guess, until a flag names it', async () => {
  await expect(choose({ table: ['tasks'] })).rejects.toThrow('it could be team_id or maker');
  await expect(choose({ table: ['teams'] })).rejects.toThrow('no column looks like one');
  await expect(choose({ table: ['task'] })).rejects.toThrow('There is no table "task"');
  await expect(choose({ table: ['notes'], userColumn: 'usr' })).rejects.toThrow('There is no column "usr"');
  expect(await choose({ table: ['tasks'], tenantColumn: 'team_id' })).toMatchObject([
    { owner: { kind: 'tenant' } },
  ]);
});

test("it says how to keep our tables, and how to keep keys' role, before it says to push", async () => {
  const cwd = folderWith({
    'package.json': { dependencies: { next: '16' } },
    'app/layout.jsx': '',
    '.env': 'API_KEY_ROLE=authenticated',
    'drizzle.config.ts': '',
    'supabase/migrations/20250101000000_notes.sql': NOTES,
  });
  const { stdout } = await runCli(['init', '--table', 'notes'], database.env, { cwd });
  expect(stdout).toMatch(
    /API_KEY_ROLE is authenticated[^]*tablesFilter: \['!eco_\*'\][^]*migrate --copy[^]*run: npx nexus-keys push/,
  );
});

// Drizzle's filter of tables does not cover sequences or types, and Prisma's list does not cover enums.
test('all that we put in the public schema is a table or view that those lines name', async () => {
  const ours = await database.sql(`
    select 'public.' || relname as name, relkind in ('r', 'p', 'v') as covered from pg_class
    where relnamespace = 'public'::regnamespace and relname ~ '^eco_(?!example_)' and relkind not in ('i', 'I')
    union all select typname, false from pg_type
    where typnamespace = 'public'::regnamespace and typname ~ '^eco_' and typtype = 'e'`);
  expect(ours.filter(({ covered }) => !covered)).toEqual([]);
  expect(ours.map(({ name }) => name).sort()).toEqual(OUR_PUBLIC_TABLES);
});
