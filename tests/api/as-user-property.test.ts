import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { addUsers } from '../support/people';
import { withSpareClient } from '../support/spare-connections';
import { startTables } from '../support/tables';

// The oracle is the user in plain SQL, narrowed here in JavaScript by what the config says.

const TEAMS = ['a', 'b', 'c'];
const IDS = [1, 2, 3, 4, 5, 6];
const NAMES = ['projects', 'tasks', 'comments'];
const PARENT = { tasks: 'projects', comments: 'tasks' };

const OWN = 'id int primary key, name text, creator uuid, is_public boolean, internal boolean, gone boolean';
const SCHEMA = `
  create table members (team text, user_id uuid, primary key (team, user_id));
  create function my_teams() returns setof text language sql stable security definer as
    'select team from public.members where user_id = auth.uid()';
  create table labels (id int primary key, team text);
  create table projects (${OWN}, team text not null, is_test boolean);
  create table tasks (
    ${OWN}, up int not null references projects on delete cascade,
    related int references projects on delete set null, label int references labels
  );
  create table comments (${OWN}, up int not null references tasks on delete cascade);
  ${[...NAMES, 'labels'].map((name) => `alter table ${name} enable row level security;`).join('')}
  create policy teams on labels using (team in (select my_teams()));
  insert into labels values (1, 'a'), (2, 'b'), (3, 'c')`;

function configOf(shapes) {
  const entry = (name, own, written = []) => ({
    ...own,
    author: 'creator',
    ...(shapes[name].filters && { where: { internal: false } }),
    ...(shapes[name].marks && { soft_delete: 'gone' }),
    read: ['id', 'name'],
    create: ['id', 'name', ...written],
    update: ['name', ...written],
    delete: true,
  });
  return {
    as: 'user',
    members: { from: 'members', tenant: 'team', user: 'user_id', admin: {} },
    tables: {
      projects: entry('projects', { tenant: 'team', ...(shapes.hasTestRows && { test: 'is_test' }) }),
      tasks: entry('tasks', { parent: 'up' }, ['up', 'related', 'label']),
      comments: entry('comments', { parent: 'up' }, ['up']),
    },
  };
}

const IN_MY_TEAMS = {
  projects: 'team in (select my_teams())',
  tasks: 'up in (select id from projects)',
  comments: 'up in (select id from tasks)',
};
const CONDITIONS = ['team', 'team', 'team', 'true', 'is_public', 'creator = auth.uid()', `name <> 'no'`];

const usually = (common, rare) => fc.constantFrom(common, common, common, common, rare);
const rowsOf = (more) =>
  fc.tuple(
    ...IDS.map((id) =>
      fc.record(
        {
          id: fc.constant(id),
          name: usually('yes', 'no'),
          creator: fc.nat(1),
          is_public: fc.boolean(),
          internal: usually(false, true),
          gone: fc.constantFrom(null, false, false, false, true),
          ...more,
        },
        { noNullPrototype: true },
      ),
    ),
  );
const anyId = fc.constantFrom(...IDS);
const policy = fc.record({
  command: fc.constantFrom('all', 'all', 'select', 'insert', 'update', 'delete'),
  kind: usually('permissive', 'restrictive'),
  condition: fc.constantFrom(...CONDITIONS),
});
const forEachTable = (arbitrary) => Object.fromEntries(NAMES.map((name) => [name, arbitrary]));

const world = fc.record({
  shapes: fc.record({
    hasTestRows: fc.boolean(),
    ...forEachTable(fc.record({ filters: fc.boolean(), marks: fc.boolean() })),
  }),
  policies: fc.record(forEachTable(fc.array(policy, { minLength: 2, maxLength: 4 }))),
  // The first user is always in two teams.
  othersTeams: fc.subarray(TEAMS),
  rows: fc.record({
    projects: rowsOf({ team: fc.constantFrom('a', 'a', 'a', 'b', 'c'), is_test: usually(false, true) }),
    tasks: rowsOf({ up: anyId }),
    comments: rowsOf({ up: anyId }),
  }),
  key: fc.record({
    user: usually(0, 1),
    team: usually('a', 'b'),
    test_mode: usually(false, true),
    levels: fc.record(forEachTable(fc.constantFrom('write', 'write', 'write', 'write', 'read', undefined))),
  }),
  writes: fc.array(
    fc.record({
      method: fc.constantFrom('POST', 'PATCH', 'DELETE'),
      table: fc.constantFrom('projects', 'tasks', 'tasks', 'comments'),
      id: anyId,
      fields: fc.record(
        { name: usually('new', 'no'), up: anyId, related: anyId, label: fc.constantFrom(1, 2, 3) },
        { requiredKeys: ['name'] },
      ),
    }),
    { minLength: 16, maxLength: 16 },
  ),
});

let app, users;
beforeAll(async () => {
  app = await startTables(SCHEMA, configOf({ ...forEachTable({}) }));
  users = Object.values(await addUsers(app, 'first', 'second')).map(({ id }) => id);
});
afterAll(() => app.stop());

async function build({ policies, othersTeams, rows }) {
  const statements = ['truncate members, projects, tasks, comments'];
  const memberships = [['a', 0], ['b', 0], ...othersTeams.map((team) => [team, 1])];
  statements.push(
    `insert into members values ${memberships.map(([team, user]) => `('${team}', '${users[user]}')`)}`,
  );
  for (const name of NAMES) {
    for (const nth of [0, 1, 2, 3]) statements.push(`drop policy if exists p${nth} on ${name}`);
    for (const [nth, { command, kind, condition }] of policies[name].entries()) {
      const test = `${command === 'insert' ? 'with check' : 'using'} (${condition === 'team' ? IN_MY_TEAMS[name] : condition})`;
      statements.push(`create policy p${nth} on ${name} as ${kind} for ${command} ${test}`);
    }
    const json = JSON.stringify(rows[name].map((row) => ({ ...row, creator: users[row.creator] })));
    statements.push(`insert into ${name} select * from json_populate_recordset(null::${name}, '${json}')`);
  }
  await app.sql(statements.join(';'));
}

const EVERYTHING = `select ${NAMES.map((name) => `(select coalesce(json_agg(t order by id), '[]') from ${name} t) as ${name}`)},
  array(select id from labels) as labels`;

/** Runs a statement as the user and undoes it. Gives what they saw before, its rows, and all rows after it. */
const asUser = (userId, text = 'select', values = []) =>
  withSpareClient(app.env.DATABASE_URL, async (client) => {
    await client.query(`begin; set local role authenticated; set local request.jwt.claim.sub = '${userId}'`);
    const [visible] = (await client.query(EVERYTHING)).rows;
    const result = await client
      .query(text, values)
      .catch((error) => void expect(error.code).toMatch(/^(42501|23503)$/));
    const after = result?.rows && (await client.query(`reset role; ${EVERYTHING}`))[1].rows[0];
    await client.query('rollback');
    return { visible, changed: result?.rowCount === 1, after };
  });

/** The ids of the rows that exist for the key, among those that its user sees. */
function narrowed({ shapes, key }, visible) {
  const ids = {};
  for (const name of NAMES) {
    const isKeys = (row) =>
      PARENT[name]
        ? ids[PARENT[name]].includes(row.up)
        : row.team === key.team && (!shapes.hasTestRows || Boolean(row.is_test) === key.test_mode);
    const exists = (row) =>
      !(shapes[name].filters && row.internal !== false) && !(shapes[name].marks && row.gone);
    ids[name] = visible[name].filter((row) => isKeys(row) && exists(row)).map(({ id }) => id);
  }
  return ids;
}

/** The code that refuses a key all of a table, if one does. */
function refusalOf({ shapes, key, othersTeams }, table, level) {
  if (![level, 'write'].includes(key.levels[table])) return 'INSUFFICIENT_SCOPES';
  if (key.test_mode && !shapes.hasTestRows) return 'WRONG_MODE';
  return key.user === 1 && !othersTeams.includes(key.team) ? 'NO_ACTING_USER' : undefined;
}

function bodyOf({ method, table, fields: { name, up, related, label } }, newId) {
  if (method === 'DELETE') return undefined;
  const body = { name, ...(table !== 'projects' && { up }), ...(table === 'tasks' && { related, label }) };
  const required = method === 'POST' ? { id: newId, ...(table !== 'projects' && { up: up ?? 1 }) } : {};
  return JSON.parse(JSON.stringify({ ...body, ...required }));
}

/** What the user would run for the same write. */
function plainSql({ shapes, key }, { method, table, id }, body) {
  if (method === 'DELETE')
    return [
      shapes[table].marks
        ? `update ${table} set gone = true where id = ${id}`
        : `delete from ${table} where id = ${id}`,
    ];
  if (method === 'PATCH') {
    const changes = Object.keys(body).map((name, nth) => `${name} = $${nth + 1}`);
    return [`update ${table} set ${changes} where id = ${id} returning id`, Object.values(body)];
  }
  const row = { ...body, creator: users[key.user], ...(shapes[table].filters && { internal: false }) };
  if (table === 'projects')
    Object.assign(row, { team: key.team, ...(shapes.hasTestRows && { is_test: key.test_mode }) });
  const parameters = Object.keys(row).map((_, nth) => `$${nth + 1}`);
  return [
    `insert into ${table} (${Object.keys(row)}) values (${parameters}) returning id`,
    Object.values(row),
  ];
}

async function expectedOf(given, write, body) {
  const { method, table, id } = write;
  const refusal = refusalOf(given, table, 'write');
  if (refusal) return { code: refusal };
  const { visible, changed, after } = await asUser(users[given.key.user], ...plainSql(given, write, body));
  const ids = narrowed(given, visible);
  const mayPointAt = {
    up: ids[PARENT[table]],
    related: given.key.levels.projects ? ids.projects : [],
    label: visible.labels,
  };
  if (Object.keys(mayPointAt).some((field) => body?.[field] && !mayPointAt[field].includes(body[field])))
    return { code: 'CONFLICT' };
  if (method !== 'POST' && !ids[table].includes(id)) return { code: 'NOT_FOUND' };
  return changed ? { code: method, after } : { code: 'FORBIDDEN' };
}

test("every read and write gives what the key's user gets in plain SQL, narrowed by the config", async () => {
  const seen = {};
  const note = (what) => (seen[what] = (seen[what] ?? 0) + 1);

  const property = fc.asyncProperty(world, async (given) => {
    await build(given);
    const { team, user, test_mode, levels } = given.key;
    const scopes = NAMES.filter((name) => levels[name]).map((name) => `${name}.${levels[name]}`);
    const { nexus, clientFor } = app.open({ config: configOf(given.shapes) });
    const { key } = await nexus.admin.keys.create({
      owner: `tenant:${team}`,
      name: randomUUID(),
      scopes,
      test_mode,
      acting_user: users[user],
    });
    const api = clientFor(key);

    const { visible } = await asUser(users[user]);
    for (const [table, ids] of Object.entries(narrowed(given, visible))) {
      const refusal = refusalOf(given, table, 'read');
      const { body } = await api('GET', `/${table}`);
      expect(body.code ?? body.data.map(({ id }) => id)).toEqual(refusal ?? ids);
      if (refusal) continue;
      const gets = await Promise.all(IDS.map((id) => api('GET', `/${table}/${id}`)));
      expect(gets.map(({ status }) => status)).toEqual(IDS.map((id) => (ids.includes(id) ? 200 : 404)));
      if (ids.length > 0 && ids.length < visible[table].length) note('narrowed');
    }

    for (const [nth, write] of given.writes.entries()) {
      const { method, table, id } = write;
      const body = bodyOf(write, 100 + nth);
      const [before] = await app.sql(EVERYTHING);
      const { code, after = before } = await expectedOf(given, write, body);
      const answer = await api(method, method === 'POST' ? `/${table}` : `/${table}/${id}`, body);
      expect(answer.body.code ?? method, JSON.stringify({ write, answer: answer.text })).toBe(code);
      expect((await app.sql(EVERYTHING))[0]).toEqual(after);
      note(code);
    }
    await nexus.close();
  });
  await fc.assert(property, { seed: 20261225, numRuns: 40, endOnFailure: true });

  const cases = [
    'narrowed',
    'POST',
    'PATCH',
    'DELETE',
    'FORBIDDEN',
    'NOT_FOUND',
    'CONFLICT',
    'INSUFFICIENT_SCOPES',
    'WRONG_MODE',
    'NO_ACTING_USER',
  ];
  expect(
    cases.filter((each) => !(seen[each] >= 5)),
    JSON.stringify(seen),
  ).toEqual([]);
});
