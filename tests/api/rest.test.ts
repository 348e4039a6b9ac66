import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { checkConfig } from '../../lib/api/config/check';
import { named, readRelations } from '../../lib/api/tables/catalogue';
import { tableFrom } from '../../lib/api/tables/table';
import { listRows } from '../../lib/api/rows/page';
import { getRow, insertRow, updateRow } from '../../lib/api/rows/statements';
import { CompiledQuery } from 'kysely';
import { startPooler } from '../support/pooler';
import { startRelay } from '../support/relay';
import { startTables } from '../support/tables';

const SCHEMA = `
  create schema "My App";
  create type "My App".mood as enum ('sad', 'it''s ok', 'happy');
  create domain feeling as "My App".mood;
  create domain code as varchar(4) check (value ~ '^[A-Z]+$');
  create table projects (
    id uuid primary key default gen_random_uuid(), team_id text not null, name text not null check (name <> ''),
    secret text default 'hush', is_test boolean, unique (team_id, name), constraint secret_rule check (name <> secret)
  );
  create table tasks (id serial primary key, team_id text, project_id uuid references projects, note text);
  create table files (team_id uuid, path text, size int, primary key (team_id, path));
  create table "My App"."Every Kind" (
    "Id" bigint generated always as identity (start 9007199254740993) primary key, team text, "order" smallint,
    "select" boolean, price numeric, ratio float8, mood "My App".mood, feeling feeling, code code, tags text[], bigs bigint[],
    moods "My App".mood[], data jsonb, day date, at timestamptz, local timestamp, clock time, span interval, host inet,
    doubled int generated always as ("order" * 2) stored
  );
  create table notes (id int primary key, user_id uuid, extra text, shape point);
  create table slow (id int primary key, team_id text);
  create policy careless on projects using (true);
  alter table projects enable row level security; alter table tasks enable row level security;
  alter table files enable row level security; alter table notes enable row level security;
  alter table slow enable row level security; alter table "My App"."Every Kind" enable row level security;
  alter database postgres set timezone = 'Asia/Kolkata'; alter database postgres set extra_float_digits = 0`;

const EVERY = {
  order: -3,
  select: true,
  price: '12345678901234567890.1234567890',
  ratio: 0.1 + 0.2,
  mood: "it's ok",
  feeling: 'happy',
  code: 'ABC',
  tags: ['a,b', '"{}\\', 'NULL', '', null],
  bigs: ['9223372036854775807'],
  moods: ['sad'],
  data: { a: [1, null, { "'; drop table tasks; --": '😀' }] },
  day: '2030-01-31',
  at: '2030-01-31T12:00:00.123456+00:00',
  local: '2030-01-31T12:00:00.000001',
  clock: '23:59:59.5',
  span: 'P1DT2H',
  host: '10.0.0.1',
};
const written = Object.keys(EVERY);
const projects = { tenant: 'team_id', test: 'is_test', read: ['id', 'name'], write: ['name'], delete: true };
const CONFIG = {
  tables: {
    projects,
    tasks: { tenant: 'team_id', read: ['id', 'note'], write: ['project_id', 'note'], cost: 3 },
    files: { tenant: 'team_id', read: ['path', 'size'], write: ['path', 'size'], delete: true },
    kinds: { from: 'My App.Every Kind', tenant: 'team', read: ['Id', ...written, 'doubled'], write: written },
    notes: { user: 'user_id', read: ['id'] },
    slow: { tenant: 'team_id', read: ['id'] },
  },
};

let app, api, other;
beforeAll(async () => {
  app = await startTables(SCHEMA, CONFIG);
  [{ api }, { api: other }] = [await app.customer(), await app.customer()];
});
afterAll(() => app.stop());

const newProject = async (client = api) => (await client('POST', '/projects', { name: randomUUID() })).body;
const faultOf = ({ status, body }) => [status, ...(body.errors ?? []).map(({ field }) => field)].join(' ');

test('a row is created, listed, read, changed and deleted, through a pooler too, and each request is logged', async () => {
  const pooler = await startPooler(app.env.DATABASE_URL);
  const { nexus, clientFor } = app.open({ databaseUrl: pooler.url });
  onTestFinished(() => nexus.close().then(pooler.stop));
  const { key, owner } = await app.customer();
  const call = clientFor(key);
  const made = await call('POST', '/projects', { name: 'One' }, { 'Idempotency-Key': 'a' });
  expect([made.status, made.body]).toEqual([201, { id: expect.any(String), name: 'One' }]);
  const path = `/projects/${made.body.id}`;
  expect((await call('GET', '/projects')).body).toEqual({ data: [made.body], next_cursor: null });
  expect((await call('PATCH', path, { name: 'Two' })).body).toEqual({ ...made.body, name: 'Two' });
  expect((await call('PATCH', path, {})).body.name).toBe('Two');
  expect(await call('DELETE', path)).toMatchObject({ status: 204, text: '' });
  expect((await call('GET', path)).status).toBe(404);
  await call('GET', '/tasks');
  const { requests } = await nexus.as(owner).requests.list();
  expect(requests.map(({ status_code }) => status_code).sort()).toEqual([200, 200, 200, 200, 201, 204, 404]);
  expect((await nexus.admin.owners.usage({ owner, meter: 'cost' })).total).toBe(9);
});

async function modelOf(name, declared) {
  const [entry] = checkConfig({ tables: { [name]: declared } }, 'config').tables;
  const [relation] = await readRelations(app.sql, named([entry.from]));
  return tableFrom(relation, entry, []);
}

describe('types', () => {
  test('every kind of value comes back as it was sent, and finds its row as a filter', async () => {
    const { body } = await api('POST', '/kinds', EVERY);
    expect(body).toEqual({ Id: '9007199254740993', ...EVERY, doubled: -6 });
    expect((await api('GET', '/kinds/9007199254740993')).body).toEqual(body);
    expect((await api('GET', '/kinds/9007199254740992')).status).toBe(404);
    await api('POST', '/kinds', {});
    for (const [name, value] of Object.entries(EVERY)) {
      const filter =
        typeof value === 'object' ? `${name}.is=not_null` : `${name}.eq=${encodeURIComponent(value)}`;
      expect((await api('GET', `/kinds?${filter}`)).body.data, filter).toEqual([body]);
      if (typeof value === 'object') continue;
      const { data, next_cursor } = (await api('GET', `/kinds?order=${name}&limit=1`)).body;
      expect(data, name).toEqual([body]);
      expect((await api('GET', `/kinds?order=${name}&cursor=${next_cursor}`)).body.data, name).toMatchObject([
        { [name]: null },
      ]);
    }
    expect((await api('GET', '/kinds?at=2030-01-31T17:30:00.123456+05:30')).body.data).toEqual([body]);
  });

  test.each([
    ['order', 32768],
    ['order', '1'],
    ['order', 1.5],
    ['select', 'true'],
    ['price', 'NaN'],
    ['ratio', 'Infinity'],
    ['mood', 'angry'],
    ['code', 'ABCDE'],
    ['code', 'abc'],
    ['tags', 'a'],
    ['tags', ['a\0']],
    ['data', { a: '\0' }],
    ['day', '2030-02-30'],
    ['day', '2030-01-31T23:00:00-05:00'],
    ['at', 'tomorrow'],
    ['local', '2030-01-31T12:00:00+05:00'],
    ['host', 'nowhere'],
    ['doubled', 2],
    ['team', 'theirs'],
    ['__proto__', 1],
  ])('%s cannot be %j, and is named', async (field, value) => {
    const body = `{ "${field}": ${JSON.stringify(value)} }`;
    expect(faultOf(await api('POST', '/kinds', body))).toBe(`400 ${field}`);
  });

  test('a number that JSON would round is refused, but for a float, which rounds it, and in JSON, which keeps it', async () => {
    for (const body of ['{"price": 9007199254740993}', '{"bigs": [9007199254740993]}'])
      expect((await other('POST', '/kinds', body)).body.error).toContain('Send it as a string');
    expect(faultOf(await other('POST', '/kinds', '{"ratio": 1e999}'))).toBe('400 ratio');
    const long = await other(
      'POST',
      '/kinds',
      '{"ratio": 0.10000000000000001, "data": [0.10000000000000000001]}',
    );
    expect(long.text).toContain('"ratio":0.1,');
    expect(long.text).toContain('"data":[0.10000000000000000001]');
    const made = await other(
      'POST',
      '/kinds',
      '{"price": 9.50, "bigs": [7], "tags": ["\\\\", "9007199254740993"]}',
    );
    expect(made.body).toMatchObject({ price: '9.5', bigs: ['7'] });
  });

  test('a key of text may have slashes, and be one beside the owner', async () => {
    const file = { path: 'a/b c/100%?.txt', size: 1 };
    for (const call of [api, other]) expect((await call('POST', '/files', file)).status).toBe(201);
    const encoded = encodeURIComponent(file.path);
    for (const id of [encoded, encoded.replaceAll('%2F', '/')])
      expect((await api('GET', `/files/${id}`)).body).toEqual(file);
    await api('DELETE', `/files/${encoded}`);
    expect((await other('GET', '/files')).body.data).toEqual([file]);
  });

  test.each([
    [{ read: ['id', 'shape'] }, 'shape is point, which the API cannot serve'],
    [{ read: ['extra'] }, '"read" must have id'],
    [{ from: 'My App.Every Kind', user: 'team', read: ['Id'], write: ['doubled'] }, 'doubled is generated'],
  ])('%j cannot be served', async (entry, message) => {
    await expect(modelOf('notes', { ...CONFIG.tables.notes, ...entry })).rejects.toThrow(message);
  });
});

describe('what a key reaches', () => {
  test("another owner's row, a missing one and a malformed id are the same 404", async () => {
    const { id, name } = await newProject(other);
    const answers = [];
    for (const each of [id, randomUUID(), 'nonsense', '%E0%A4%A', '%00', "1'%20or%20true"])
      for (const [method, body] of [['GET'], ['PATCH', { name: 'Mine' }], ['DELETE']])
        answers.push(
          await api(method, `/projects/${each}`, body).then(({ status, text }) => `${status} ${text}`),
        );
    expect([...new Set(answers)]).toEqual(['404 {"error":"Row not found","code":"NOT_FOUND"}']);
    expect((await other('GET', `/projects/${id}`)).body.name).toBe(name);
  });

  test('a column that is not listed is answered as one that does not exist, and no error tells of it', async () => {
    const tries = (name) => [
      api('GET', `/projects?${name}=hush`),
      api('GET', `/projects?${name}.is=null`),
      api('GET', `/projects?order=${name}`),
      api('POST', '/projects', { name: 'A', [name]: 'x' }),
    ];
    const texts = async (name) =>
      (await Promise.all(tries(name))).map(({ status, text }) => `${status} ${text.replaceAll(name, '')}`);
    expect(await texts('secret')).toEqual(await texts('absent'));
    const broken = await api('POST', '/projects', { name: 'hush' });
    expect(faultOf(broken)).toBe('400 name');
    expect(broken.text).not.toMatch(/secret|hush/);
  });

  test("with the API's own checks out of the way, Postgres refuses", async () => {
    const [mine, theirs] = [await app.customer(), await app.customer()];
    const [own, foreign] = [await newProject(mine.api), await newProject(theirs.api)];
    const { key } = await app.nexus.verifyKey(mine.key);
    const wider = { ...projects, read: ['id', 'secret'], write: ['name', 'secret'] };
    const [listed, unlisted] = await Promise.all(
      [projects, wider].map((entry) => modelOf('projects', entry)),
    );
    const run = ({ text, values }) =>
      app.nexus
        .withKeyOwner(key, (db) => db.executeQuery(CompiledQuery.raw(text, values)))
        .then(({ rows }) => rows);
    const [[name], { owner }] = [listed.methods.update.columns, listed];

    const reach = { table: listed, key };
    const all = { filters: [], order: listed.key[0], limit: 100 };
    expect((await run(listRows(reach, all))).map((row) => row.key)).toEqual([own.id]);
    expect(await run(getRow(reach, [foreign.id]))).toEqual([]);
    expect(await run(updateRow(reach, [foreign.id], [[name, 'Mine']]))).toEqual([]);
    await expect(
      run(
        insertRow(reach, [
          [name, 'A'],
          [owner, theirs.id],
        ]),
      ),
    ).rejects.toThrow('row-level security');
    await expect(run(updateRow(reach, [own.id], [[owner, theirs.id]]))).rejects.toThrow('permission denied');
    await expect(
      run(updateRow(reach, [own.id], [[unlisted.methods.update.columns[1], 'x']])),
    ).rejects.toThrow('permission denied');
    // An app whose config was widened and not pushed, and whose other keys act as signed-in users.
    const unpushed = app.open({ config: { tables: { projects: wider } }, apiKeyRole: 'authenticated' });
    expect((await unpushed.clientFor(mine.key)('GET', '/projects')).status).toBe(500);
    expect(unpushed.errors[0].message).toContain('permission denied');
  });

  test('scope, kind of owner, mode and method are each refused by name', async () => {
    const { api: live, owner } = await app.customer();
    const { api: reader } = await app.customer({ owner, scopes: ['projects.read'] });
    const { api: tester } = await app.customer({ owner, test_mode: true });
    const { api: misnamed } = await app.customer({ owner: 'tenant:acme' });
    const codeOf = async (answer) => answer.then(({ status, body }) => `${status} ${body.code}`);
    expect(await codeOf(app.clientFor('wrong')('GET', '/projects'))).toBe('401 INVALID_KEY');
    expect(await codeOf(reader('POST', '/projects', {}))).toBe('403 INSUFFICIENT_SCOPES');
    expect(await codeOf(live('GET', '/notes'))).toBe('403 WRONG_OWNER');
    expect(await codeOf(misnamed('POST', '/files', { path: 'a' }))).toBe('403 WRONG_OWNER');
    expect(await codeOf(tester('GET', '/tasks'))).toBe('403 WRONG_MODE');
    expect(await codeOf(live('GET', '/secrets'))).toBe('404 NOT_FOUND');
    expect(await codeOf(app.open().clientFor('any')('POST', '/mcp', {}))).toBe('404 NOT_FOUND');
    const refused = await live('DELETE', '/tasks/1');
    expect([refused.status, refused.headers.get('allow')]).toEqual([405, 'GET, PATCH']);

    const [real, trial] = [await newProject(live), await newProject(tester)];
    expect((await live('GET', '/projects')).body.data).toEqual([real]);
    expect((await tester('GET', '/projects')).body.data).toEqual([trial]);
  });

  test("a reference to another owner's row is answered as one to no row", async () => {
    const [own, foreign] = [await newProject(), await newProject(other)];
    const task = (await api('POST', '/tasks', { project_id: own.id })).body;
    for (const [method, path] of [
      ['POST', '/tasks'],
      ['PATCH', `/tasks/${task.id}`],
    ]) {
      const [theirs, none] = await Promise.all(
        [foreign.id, randomUUID()].map((project_id) => api(method, path, { project_id })),
      );
      expect([faultOf(theirs), theirs.text]).toEqual(['409 project_id', none.text]);
    }
    expect(faultOf(await api('DELETE', `/projects/${own.id}`))).toBe('409');
    expect((await api('PATCH', `/tasks/${task.id}`, { project_id: null })).status).toBe(200);
  });
});

describe('refusals', () => {
  test("a broken constraint names its field, and none of Postgres's detail", async () => {
    const { name } = await newProject();
    const twin = await api('POST', '/projects', { name });
    expect([faultOf(twin), twin.body.error]).toEqual(['409 name', 'name is already taken']);
    for (const body of [{}, { name: null }, { name: '' }])
      expect(faultOf(await api('POST', '/projects', body))).toBe('400 name');
    for (const body of ['[]', '{', 'null'])
      expect(faultOf(await api('POST', '/projects', body))).toBe('400 body');
  });

  test.each([
    ['limit=0', 'limit'],
    ['limit=201', 'limit'],
    ['order=tags', 'order'],
    ['mood=angry', 'mood'],
    ['mood.like=a', 'mood.like'],
    ['mood=sad&mood=happy', 'mood'],
    ['mood.is=true', 'mood.is'],
    ['tags=a', 'tags'],
    ['day.gt=2030-02-30', 'day.gt'],
    ['Id.in=1&'.repeat(101), 'Id.in'],
    [
      ['Id', 'price', 'ratio', 'doubled', 'order']
        .flatMap((name) => ['gt', 'gte', 'lt', 'lte', 'ne'].map((op) => `${name}.${op}=1`))
        .join('&'),
      'order.gt',
    ],
  ])('a list refuses %s', async (query, field) =>
    expect(faultOf(await api('GET', `/kinds?${query}`))).toBe(`400 ${field}`),
  );

  test('a body is at most 1 MiB, and only a list takes parameters', async () => {
    expect((await api('POST', '/tasks', { note: 'x'.repeat(1 << 20) })).status).toBe(413);
    expect((await other('POST', '/tasks', { note: 'x'.repeat(1e6) })).status).toBe(201);
    expect(faultOf(await api('DELETE', `/projects/${(await newProject()).id}?name=other`))).toBe('400 name');
  });

  test('a slow query is stopped, and says so', async () => {
    const { api: call, id } = await app.customer();
    await app.sql(`insert into slow values (1, '${id}');
      create policy dawdle on slow as restrictive using (pg_sleep(60)::text = '')`);
    expect(await call('GET', '/slow')).toMatchObject({ status: 503, body: { code: 'QUERY_TIMEOUT' } });
  });
});

test('a column that is added stays hidden, and one that is dropped fails only its own table', async () => {
  const { api: call } = await app.customer();
  await call('POST', '/files', { path: 'a', size: 1 });
  await app.sql(`alter table files add column added text default 'new'`);
  expect((await call('GET', '/files/a')).body).toEqual({ path: 'a', size: 1 });
  await app.sql('alter table files drop column size');
  for (const path of ['/files/a', '/files']) expect((await call('GET', path)).status).toBe(500);
  expect(app.errors.at(-1).message).toContain('has no column "size"');
  expect((await call('GET', '/projects')).status).toBe(200);
});

test("a read and a write each take one round trip beside the verdict's two", async () => {
  const relay = await startRelay(app.env.DATABASE_URL);
  const { nexus, clientFor } = app.open({ databaseUrl: relay.url });
  onTestFinished(() => nexus.close().then(relay.stop));
  const call = clientFor((await app.customer()).key);
  const { id } = await newProject(call);
  const create = () => call('POST', '/tasks', { project_id: id }, { 'Idempotency-Key': randomUUID() });
  // Or a description might come due, or a connection be taken for quiet.
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() });
  onTestFinished(() => vi.useRealTimers());
  for (const request of [() => call('GET', '/tasks'), create]) {
    await request();
    relay.sent.length = 0;
    expect((await request()).status).toBeLessThan(300);
    expect(relay.sent).toHaveLength(3);
  }
});

test('a listed origin can read answers, and no other', async () => {
  const Origin = 'https://shop.example.com';
  const call = app.open({}, { cors: [Origin] }).clientFor((await app.customer()).key);
  const allowed = async (method, headers) =>
    (await call(method, '/projects', undefined, headers)).headers.get('access-control-allow-origin');
  expect(await allowed('OPTIONS', { Origin, 'Access-Control-Request-Method': 'POST' })).toBe(Origin);
  expect(await allowed('GET', { Origin })).toBe(Origin);
  expect(await allowed('GET', { Origin: 'https://other.example.com' })).toBeNull();
});
