import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { chooseConfig } from '../../cli/init/choose';
import { readDatabase } from '../../cli/init/database';
import { OUR_PUBLIC_TABLES } from '../../cli/init/migration-tools';
import { NOTES } from '../browser/new-app';
import { runCli, startDatabase, waitFor } from '../support';
import { exampleMigration } from '../support/as-key';
import { folderWith } from '../support/folders';
import { cliInTerminal } from '../support/terminal';

let database, schema;
beforeAll(async () => {
  database = await startDatabase('grant-all');
  await database.sql(`${exampleMigration('20260101000000_app')}; ${NOTES};
    create table public."People" (
      id uuid primary key references auth.users, name text, role text, "isAdmin" boolean, plan text,
      password_hash text, "apiKey" text, stripe_customer_id text, tokens_used int, seen timestamptz,
      loud text generated always as (upper(name)) stored
    );
    create table public.posts (id serial primary key, author uuid references public."People", title text);
    create table public.places (id int primary key, user_id uuid references auth.users, name text, area polygon);
    create table public.visits (user_id uuid references auth.users, name text);
    create table public.hidden (id int primary key, user_id uuid references auth.users, name text, status text);
    revoke all on public.hidden from authenticated;
    create table public.tasks (id int primary key, team_id uuid references teams, maker uuid default auth.uid());
    ${['gifts', 'loans'].map((name) => `create table public.${name} (id int primary key, giver uuid references auth.users, taker uuid references auth.users);`).join('')}
    create table public.logs (id int primary key, line text)`);
  ({ schema } = await readDatabase(database.env.DATABASE_URL));
});
afterAll(() => database?.stop());

async function choose(choices) {
  const { tables, ...chosen } = await chooseConfig(schema, { yes: true, ...choices });
  return { ...chosen, tables: tables.map(({ entry }) => entry), notes: chosen.notes.join('\n') };
}

test('--yes finds the members, and takes the tables that have an owner and that users can read, with no more than users may do', async () => {
  const { as, members, tables, notes } = await choose({});
  expect([as, members]).toEqual([
    'user',
    {
      from: 'public.memberships',
      tenant: 'team_id',
      user: 'user_id',
      admin: { role: ['admin'] },
      label: 'name',
    },
  ]);
  expect(tables).toMatchObject([
    { name: 'notes', user: 'user_id', read: ['id', 'text', 'created_at'], write: ['text'] },
    { name: 'places' },
    { name: 'posts' },
    { name: 'projects', tenant: 'team_id', write: ['name', 'showcased'], delete: true },
    { name: 'tasks', tenant: 'team_id', author: ['maker'], create: ['id'] },
    { name: 'teams', tenant: 'id', update: undefined, delete: false },
  ]);
  for (const name of ['memberships', 'profiles', 'People', 'hidden'])
    expect(notes).toContain(`Left out ${name}:`);
});

test('it proposes no secret, and as writable only what a client should set', async () => {
  expect((await choose({ table: ['People', 'posts', 'hidden'] })).tables).toMatchObject([
    {
      name: 'people',
      from: 'public.People',
      read: ['id', 'name', 'role', 'isAdmin', 'plan', 'tokens_used', 'seen', 'loud'],
      write: ['name', 'seen'],
    },
    { user: 'author', write: ['title'] },
    { as: 'key', update: ['name'], delete: false },
  ]);
});

test('it leaves out, and names, what the API cannot serve', async () => {
  const { tables, notes } = await choose({ table: ['notes', 'places', 'visits'] });
  expect(tables).toMatchObject([
    { name: 'notes' },
    { name: 'places', read: ['id', 'name'], update: ['name'] },
  ]);
  expect(notes).toMatch(/places.area, .*polygon[^]*visits: .*key/);
  await expect(choose({ table: ['visits'] })).rejects.toThrow('No table is left');
});

test('--yes leaves out and names a table whose owner would be a guess, until a flag names it', async () => {
  const { tables, notes } = await choose({ table: ['gifts', 'logs', 'notes'] });
  expect(tables).toMatchObject([{ name: 'notes' }]);
  expect(notes).toMatch(/gifts, .* it could be giver or taker[^]*logs, .* no column looks like one/);
  await expect(choose({ table: ['gifts'] })).rejects.toThrow('No table is left');
  await expect(choose({ table: ['task'] })).rejects.toThrow('There is no table "task"');
  await expect(choose({ table: ['notes'], userColumn: 'usr' })).rejects.toThrow('There is no column "usr"');
  expect((await choose({ table: ['gifts'], userColumn: 'taker' })).tables).toMatchObject([{ user: 'taker' }]);
});

test('in a terminal it asks for an owner, takes one answer for tables that are alike, and can skip', async () => {
  await database.sql('create table public.wrappings (id int primary key, gift int references public.gifts)');
  const cwd = folderWith({ 'package.json': { dependencies: { next: '16' } }, 'app/layout.jsx': '' });
  const terminal = cliInTerminal('init --table gifts loans logs wrappings', { cwd, env: database.env });
  let shown = '';
  terminal.stdout.on('data', (text) => (shown += text));
  const [DOWN, UP] = ['\x1b[B', '\x1b[A'];
  for (const [question, keys] of [
    ['Who owns a row of gifts?', DOWN],
    ['The same for loans?', ''],
    ['Who owns a row of logs?', UP],
    ['Through a parent: gifts, by gift', ''],
  ]) {
    await waitFor(() => shown.includes(question), question);
    terminal.stdin.write(`${keys}\r`);
  }
  expect((await once(terminal, 'close'))[0], shown).toBe(0);
  const config = readFileSync(`${cwd}/nexus.config.js`, 'utf8');
  expect(config.match(/^ {4}\w+: {\n.*/gm).map((lines) => lines.replace(/\s+/g, ' ').trim())).toEqual([
    "gifts: { user: 'taker',",
    "loans: { user: 'taker',",
    "wrappings: { parent: 'gift',",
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
