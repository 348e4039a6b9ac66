import { afterAll, beforeAll, expect, test } from 'vitest';
import { runCli, startDatabase } from '../support';
import { folderWith } from '../support/folders';
import { addUsers } from '../support/people';

const owned = (name, columns, policy = 'using (true)') => `
  create table ${name} (id serial primary key, team text not null, ${columns});
  alter table ${name} enable row level security; create policy own on ${name} ${policy};`;

let database, user;
beforeAll(async () => {
  database = await startDatabase('grant-all');
  ({ user } = await addUsers(database, 'user', 'other'));
  await database.sql(`
    create table members (team text, user_id uuid, role text not null, primary key (team, user_id));
    alter table members enable row level security; create policy reads on members for select using (user_id = auth.uid());
    insert into members values ('a', '${user.id}', 'admin');
    ${owned('works', 'name text not null')}
    ${owned('picky', `name text not null check (name ~ '^[A-Z]{3}$')`)}
    ${owned('unfilled', 'name text, needed text not null')}
    ${owned('forgetful', 'name text, needed text not null')}
    ${owned('write_only', 'name text', 'for insert with check (true)')}
    ${owned('hides', 'name text, gone boolean not null default false', 'using (not gone) with check (true)')}
    create function idle() returns trigger language plpgsql as 'begin return new; end';
    create trigger idle before insert on forgetful for each row execute function idle()`);
});
afterAll(() => database.stop());

const members = { from: 'members', tenant: 'team', user: 'user_id', admin: { role: 'admin' } };
const entry = { tenant: 'team', read: ['id', 'name'], write: ['name'], delete: true };

function tryWith(tables, ...flags) {
  const cwd = folderWith({
    'nexus.config.mjs': `export default ${JSON.stringify({ as: 'user', members, tables })}`,
  });
  return runCli(['try', '--user', user.email, ...flags], database.env, { cwd });
}

const lineOf = ({ stdout }, name) => stdout.split('\n').find((line) => line.split(/ +/)[1] === name);

test('it prints a line for each table, keeps and counts nothing, and passes what a client could mend', async () => {
  const result = await tryWith({ works: entry, picky: entry });
  expect(result.code, result.output).toBe(0);
  expect(lineOf(result, 'works')).toMatch(/^ok .* 5 of 5 passed\.$/);
  expect(lineOf(result, 'picky')).toMatch(/^unproven .* POST \/picky: unproven \(400\)\. name breaks a rule/);
  expect(lineOf(result, 'members')).toMatch(/^ok .* 2 of 2 passed/);
  const counts = ['works', 'eco_request_logs', 'eco_api_keys', 'auth.users'].map(
    (name) => `(select count(*)::int from ${name})`,
  );
  expect(await database.sql(`select array[${counts}] as counts`)).toEqual([{ counts: [0, 0, 0, 2] }]);
});

test('it gives the cause and remedy of each failure that no client could mend, and exits with 1', async () => {
  const broken = {
    unfilled: entry,
    forgetful: entry,
    write_only: entry,
    hides: { ...entry, soft_delete: 'gone' },
    absent: entry,
  };
  const result = await tryWith({ works: entry, ...broken });
  expect([result.code, result.stderr]).toEqual([1, expect.stringContaining(Object.keys(broken).join(', '))]);
  expect(lineOf(result, 'unfilled')).toMatch(
    /^failed .*\(405\)\. Nothing fills needed.* Put each in "create"/,
  );
  expect(lineOf(result, 'forgetful')).toMatch(/\(500\)\. null value in column "needed".* Put that column in/);
  expect(lineOf(result, 'write_only')).toMatch(
    /POST \/write_only: failed \(403\).* must pass the select policy too/,
  );
  expect(lineOf(result, 'hides')).toMatch(/DELETE \/hides\/{id}: failed \(403\).* may hide rows by gone/);
  expect(lineOf(result, 'absent')).toContain('There is no table');
});

test.each([
  ['add their own row', 'for insert with check (user_id = auth.uid())', ['failed', 'ok']],
  [
    'add themselves as a plain member',
    `for insert with check (user_id = auth.uid() and role = 'member')`,
    ['failed', 'ok'],
  ],
  [
    'change their own role',
    `for update using (user_id = auth.uid()) with check (team = 'a')`,
    ['ok', 'failed'],
  ],
  ['change their own row', 'for update using (user_id = auth.uid())', ['failed', 'failed']],
])('it fails where users can %s', async (_, policy, outcomes) => {
  await database.sql(`drop policy if exists hole on members; create policy hole on members ${policy};
    insert into members select 'b', id, 'member' from auth.users where id <> '${user.id}' on conflict do nothing`);
  const { code, stdout } = await tryWith({ works: entry }, '--json');
  expect([code, JSON.parse(stdout).members.routes.map(({ outcome }) => outcome)]).toEqual([1, outcomes]);
});

test('it says so if the user is unknown, or not in the tenant', async () => {
  expect((await tryWith({ works: entry }, '--tenant', 'b')).stderr).toContain(
    'is no member of the tenant "b"',
  );
  expect((await tryWith({ works: entry }, '--user', 'nobody@example.com')).stderr).toContain(
    'No active user',
  );
});
