import Ajv from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { withClient } from '../../lib/platform/db/client';
import { inParallel, tally } from '../support';
import { pushConfig, startTables } from '../support/tables';

// What apps' tables really have: triggers, partitions, odd values, long ones, and other writers.

const SCHEMA = `
  create table notes (id bigint primary key, team text, text text, ratio float8, deleted boolean default false);
  create table pages (id serial primary key, team text, slug text, title text, deleted boolean default false);
  create table odd (
    id serial primary key, team text, at timestamptz, local timestamp, day date, clock timetz, span interval,
    ratio float8, price numeric, data jsonb not null default '{}', tags text[], times timestamptz[]
  );
  create table events (id int, team text, code text, email text, primary key (id, team), unique (team, code))
    partition by hash (team);
  create table events_0 partition of events for values with (modulus 1, remainder 0);
  create unique index on events (team, lower(email));
  alter table notes enable row level security; alter table pages enable row level security;
  alter table odd enable row level security; alter table events enable row level security;

  create function mark() returns trigger language plpgsql security definer as $$
    begin execute format('update %I set deleted = true where id = $1', tg_table_name) using old.id; return null; end $$;
  create function refuse() returns trigger language plpgsql as $$ begin
    if new.text = 'drop it' then return null; end if;
    raise exception 'too few <b>' using errcode = substr(new.text, 7);
  end $$;
  create trigger refuse before insert or update on notes for each row
    when (new.text like 'raise %' or new.text = 'drop it') execute function refuse();
  create trigger z_same before update on notes for each row execute function suppress_redundant_updates_trigger()`;

const ODD = ['at', 'local', 'day', 'clock', 'span', 'ratio', 'price', 'data', 'tags', 'times'];
const table = (write, more = {}) => ({
  tenant: 'team',
  read: [...new Set(['id', ...write])],
  write,
  delete: true,
  ...more,
});
const CONFIG = {
  tables: {
    notes: table(['id', 'text', 'ratio']),
    pages: table(['slug', 'title'], { id: 'slug' }),
    odd: table(ODD),
    events: table(['id', 'code', 'email']),
  },
};

let app, api, team;
let lastId = 0;
beforeAll(async () => {
  app = await startTables(SCHEMA, CONFIG);
  ({ api, id: team } = await app.customer());
});
afterAll(() => app.stop());

const newNote = async (fields = {}) =>
  (await api('POST', '/notes', { id: ++lastId, text: 'a', ...fields })).body;

async function during(setUp, tearDown) {
  await app.sql(setUp);
  onTestFinished(() => app.sql(tearDown));
}
const softDeletes = (name) =>
  during(
    `create trigger mark before delete on ${name} for each row execute function mark()`,
    `drop trigger mark on ${name}`,
  );

describe('triggers', () => {
  test('a delete that a trigger turns into a mark is 204, and one that reached no row is still 404', async () => {
    const [first, second, kept] = [await newNote(), await newNote(), await newNote({ text: 'kept' })];
    await softDeletes('notes');
    await during(
      `create policy keep on notes as restrictive for delete using (text <> 'kept')`,
      'drop policy keep on notes',
    );
    expect((await api('DELETE', `/notes/${first.id}`)).status).toBe(204);
    expect((await api.tool('delete_notes', { id: second.id })).body).toEqual({ deleted: true });
    for (const id of [kept.id, 404_404]) expect((await api('DELETE', `/notes/${id}`)).status).toBe(404);
    expect((await (await app.customer()).api('DELETE', `/notes/${first.id}`)).status).toBe(404);
    expect(await app.sql('select id from notes where deleted order by id')).toEqual([
      { id: first.id },
      { id: second.id },
    ]);
  });

  test('of parallel deletes with no such trigger, one is 204', async () => {
    const { id } = await newNote();
    const answers = await inParallel(10, () => api('DELETE', `/notes/${id}`));
    expect(tally(answers.map(({ status }) => status))).toEqual({ 204: 1, 404: 9 });
  });

  test('an update that a trigger skips gives the row, and an insert that one drops is a 500 that says so', async () => {
    const note = await newNote();
    expect(await api('PATCH', `/notes/${note.id}`, { text: note.text })).toMatchObject({
      status: 200,
      body: note,
    });
    expect((await api('POST', '/notes', { id: ++lastId, text: 'drop it' })).status).toBe(500);
    expect(app.errors.pop().message).toBe('A trigger on public.notes dropped the new row');
  });

  test.each([
    ['P0001', 400],
    ['22023', 400],
    ['23514', 400],
    ['AB123', 400],
    ['PT402', 402],
    ['42501', 403],
    ['23505', 409],
  ])("an exception with the code %s is a %i with the app's own words", async (code, status) => {
    const { id } = await newNote();
    const text = `raise ${code}`;
    for (const answer of [
      await api('POST', '/notes', { id: 0, text }),
      await api('PATCH', `/notes/${id}`, { text }),
    ])
      expect([answer.status, answer.body.error]).toEqual([status, 'too few <b>']);
    expect(await api.tool('update_notes', { id, text })).toMatchObject({
      isError: true,
      body: { error: 'too few <b>' },
    });
  });

  test('one that blames the server is a 500, whose words are only in the log', async () => {
    expect((await api('POST', '/notes', { id: 0, text: 'raise XX000' })).body.code).toBe('INTERNAL');
    expect(app.errors.pop().message).toBe('too few <b>');
  });
});

describe('an id that is not unique', () => {
  test('push warns of it, until an index makes it so for each owner', async () => {
    const warned = async () =>
      (await pushConfig(app.env.DATABASE_URL, CONFIG)).warnings.filter((line) => line.includes('unique'));
    expect(await warned()).toEqual([
      expect.stringContaining('create unique index on public.pages (team, slug);'),
    ]);
    await during(
      'create unique index some_slugs on pages (team, slug) where deleted',
      'drop index some_slugs',
    );
    expect(await warned()).toHaveLength(1);
    await during('create unique index slugs on pages (slug, team) include (title)', 'drop index slugs');
    expect(await warned()).toEqual([]);
  });

  test('a write that matches several rows changes none, also once an index is dropped, or through a trigger', async () => {
    await app.sql('create unique index slugs on pages (team, slug)');
    const misled = app.open().clientFor((await app.customer({ owner: `tenant:${team}` })).key);
    await misled('POST', '/pages', { slug: 'twin', title: 'A' });
    await app.sql(`drop index slugs; insert into pages (team, slug, title) values ('${team}', 'twin', 'A')`);
    for (const call of [api, misled])
      for (const answer of [
        await call('PATCH', '/pages/twin', { title: 'B' }),
        await call('DELETE', '/pages/twin'),
      ])
        expect([answer.status, answer.body.error]).toEqual([
          409,
          'Several rows have this slug, so none was changed',
        ]);
    await softDeletes('pages');
    expect((await api('DELETE', '/pages/twin')).status).toBe(409);
    expect(await app.sql(`select from pages where title = 'A' and not deleted`)).toHaveLength(2);
  });
});

describe('values', () => {
  test("MCP refuses a number that would be rounded, in REST's words, and touches no row", async () => {
    const twins = ['9007199254740992', '9007199254740993'];
    for (const id of twins) await newNote({ id });
    const { body } = await api('POST', '/notes', '{"id": 9007199254740993}');
    expect(body.error).toContain('would be rounded');
    for (const action of ['delete', 'get', 'update', 'create', 'list'])
      expect(await api.tool(`${action}_notes`, '{"id": 9007199254740993}'), action).toMatchObject({
        isError: true,
        body,
      });
    expect(await app.sql('select from notes where id = any ($1)', [twins])).toHaveLength(2);
    const changed = await api.tool('update_notes', `{"id": "${twins[1]}", "ratio": 0.10000000000000001}`);
    expect(changed.body).toMatchObject({ id: twins[1], ratio: 0.1 });
  });

  test.each([
    ...['at', 'local', 'day'].flatMap((column) =>
      ['infinity', '-infinity', '0044-03-15 BC', '12345-01-01'].map((value) => [column, value]),
    ),
    ['clock', '24:00:00+05:30:15'],
    ['span', '-1 year 2 days -3.5 seconds'],
    ['ratio', 'NaN'],
    ['ratio', '-Infinity'],
    ['ratio', '1e300'],
    ['price', 'NaN'],
    ['price', 'Infinity'],
    ['data', 'null'],
    ['data', '{"id": 9007199254740993, "ratio": 0.10000000000000000001}'],
    ['tags', '{a,NULL}'],
    ['times', '{infinity,NULL}'],
  ])('%s holding %s is read as the document says, and can be sent back', async (column, value) => {
    const [{ id }] = await app.sql(`insert into odd (team, ${column}) values ($1, $2) returning id`, [
      team,
      value,
    ]);
    const stored = () => app.sql('select odd::text from odd where id = $1', [id]);
    const [before, { text, body }] = [await stored(), await api('GET', `/odd/${id}`)];
    const { schemas } = (await api('GET', '/openapi.json')).body.components;
    const ajv = addFormats(new Ajv({ strict: false }));
    const writable = text.replace(/^\{"id":\d+,/, '{');
    expect(ajv.validate(schemas.odd, body), ajv.errorsText()).toBe(true);
    expect(ajv.validate(schemas['odd.update'], JSON.parse(writable)), ajv.errorsText()).toBe(true);

    expect((await api('PATCH', `/odd/${id}`, writable)).text).toBe(text);
    expect((await api.tool('update_odd', text)).body).toEqual(body);
    expect(await stored()).toEqual(before);
  });

  test('infinity can be written and filtered by, and NaN only sent back', async () => {
    const { api: call } = await app.customer();
    const { body } = await call('POST', '/odd', { at: 'infinity', price: '1' });
    expect((await call('GET', '/odd?at=infinity')).body.data).toEqual([body]);
    expect((await call('PATCH', `/odd/${body.id}`, { price: 'NaN' })).body.errors).toMatchObject([
      { field: 'price' },
    ]);
  });

  test.each([
    'local.gt=2030-01-01T00:00:00+00:00',
    'at.gt=2030-01-01 00:00+01:00',
    'clock=12:00:00+01:00',
    'ratio=1e+21',
  ])('the bare plus in %s is a plus', async (filter) => {
    const { api: call } = await app.customer();
    const row = { local: '2031-01-01', at: '2031-01-01', clock: '12:00:00+01:00', ratio: 1e21 };
    await Promise.all([call('POST', '/odd', row), call('POST', '/odd', {})]);
    expect((await call('GET', `/odd?${filter}`)).body.data).toHaveLength(1);
  });

  test('a duplicate names its field, in a partition and in an index on an expression', async () => {
    const create = async (row) => (await api('POST', '/events', row)).body.errors?.map(({ field }) => field);
    await create({ id: 1, code: 'a', email: 'a@example.com' });
    expect(await create({ id: 1 })).toEqual(['id']);
    expect(await create({ id: 2, code: 'a' })).toEqual(['code']);
    expect(await create({ id: 2, email: 'A@example.com' })).toEqual(['email']);
  });
});

describe('requests', () => {
  test('a write with no body is 400, and makes nothing', async () => {
    const { api: call } = await app.customer();
    for (const answer of [
      await call('POST', '/odd'),
      await call('PATCH', '/odd/1'),
      await call('POST', '/odd', '1e999'),
    ])
      expect([answer.status, answer.body.errors[0].field]).toEqual([400, 'body']);
    expect((await call('GET', '/odd')).body.data).toEqual([]);
  });

  test.each([
    ['7', '"7"'],
    ['"8"', '8'],
    ['"a\\"b"', 'a"b'],
  ])('the Idempotency-Key %s is the same as %s', async (first, second) => {
    const post = (key) => api('POST', '/odd', {}, { 'Idempotency-Key': key });
    const [made, repeated] = [await post(first), await post(second)];
    expect([repeated.text, repeated.headers.get('idempotent-replayed')]).toEqual([made.text, 'true']);
  });

  test("a write that deadlocks with the app's own is tried again", async () => {
    const [one, two] = [await newNote(), await newNote()];
    await during(
      `create function touch() returns trigger language plpgsql security definer as $$
         begin update notes set ratio = 1 where id = ${two.id}; return new; end $$;
       create trigger touch before update on notes for each row when (new.text = 'touch') execute function touch()`,
      'drop function touch cascade',
    );
    await withClient(app.superuserUrl, async (job) => {
      // So that ours is the one that Postgres ends.
      await job.query(
        `begin; set local deadlock_timeout = '1min'; update notes set text = 'job' where id = ${two.id}`,
      );
      const patched = api('PATCH', `/notes/${one.id}`, { text: 'touch' });
      // Postgres looks for a deadlock only once, a second into our wait, so the job watches for that wait itself.
      await job.query(`set local statement_timeout = '30s';
        do $$ begin while not exists (select from pg_locks where not granted) loop perform pg_sleep(0.005); end loop; end $$;
        update notes set text = 'job' where id = ${one.id}; commit`);
      expect(await patched).toMatchObject({ status: 200, body: { text: 'touch' } });
    });
  });
});

describe('long values', () => {
  async function withLongTexts(...endings) {
    const { api: call } = await app.customer();
    for (const ending of endings)
      await call('POST', '/notes', { id: ++lastId, text: ending && 'é'.repeat(13_000) + ending });
    return call;
  }

  test.each([
    ['text', ['a', 'b', 'b', 'c', undefined]],
    ['-text', [undefined, 'c', 'b', 'b', 'a']],
  ])('ordering by %s pages with short cursors', async (order, expected) => {
    const call = await withLongTexts('c', 'b', null, 'a', 'b');
    const seen = [];
    for (let cursor = ''; cursor !== null;) {
      expect(cursor.length).toBeLessThan(200);
      const { body } = await call('GET', `/notes?order=${order}&limit=1&cursor=${cursor}`);
      seen.push(...body.data.map(({ text }) => text?.at(-1)));
      cursor = body.next_cursor;
    }
    expect(seen).toEqual(expected);
  });

  test('such a cursor is refused once its row has changed, and skips nothing in silence', async () => {
    const call = await withLongTexts('a', 'b');
    const { data, next_cursor } = (await call('GET', '/notes?order=text&limit=1')).body;
    await call('PATCH', `/notes/${data[0].id}`, { text: 'ü' });
    const { status, body } = await call('GET', `/notes?order=text&cursor=${next_cursor}`);
    expect([status, body.error]).toEqual([400, expect.stringContaining('Start again from the first page')]);
  });
});

describe('the document', () => {
  test('it is built again only when a table has changed, and a client that has it gets 304', async () => {
    const call = app.open().clientFor('');
    const etag = (await call('GET', '/openapi.json')).headers.get('etag');
    const stringify = vi.spyOn(JSON, 'stringify');
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 11_000 });
    onTestFinished(() => (vi.useRealTimers(), stringify.mockRestore()));
    const builds = () => stringify.mock.calls.filter(([value]) => value?.openapi).length;

    for (const tag of [etag, `"other", W/${etag}`])
      expect(await call('GET', '/openapi.json', undefined, { 'If-None-Match': tag })).toMatchObject({
        status: 304,
        text: '',
      });
    expect([(await call('GET', '/openapi.json')).body.openapi, builds()]).toEqual(['3.1.0', 0]);

    await app.sql(`comment on table notes is 'Jottings'`);
    vi.setSystemTime(Date.now() + 11_000);
    const changed = await call('GET', '/openapi.json', undefined, { 'If-None-Match': etag });
    expect([changed.text.includes('Jottings'), builds()]).toEqual([true, 1]);
  });

  test.each([
    ['/public/', '/public', ['/public', '/v1']],
    ['/app/api', '/app/api', ['/app/api', '/api', '/v1']],
    ['https://api.example.com', 'https://api.example.com', ['', '/v1']],
  ])('with publicUrl %s it names that address, and is served there', async (publicUrl, url, prefixes) => {
    const { send } = app.open({}, { publicUrl });
    for (const prefix of prefixes) {
      const response = await send(new Request(`https://app.example.com${prefix}/openapi.json`));
      expect((await response.json()).servers).toEqual([{ url }]);
    }
  });

  test.each(['v1', '//example.com', 'ftp://example.com', 'https://example.com?a', 'https://a:b@example.com'])(
    'publicUrl cannot be %s',
    (publicUrl) => expect(() => app.open({}, { publicUrl })).toThrow(/must be a path.*publicUrl/s),
  );
});

test('push says to deploy first when a column or a table leaves the config', async () => {
  onTestFinished(() => pushConfig(app.env.DATABASE_URL, CONFIG));
  const advised = async (tables) =>
    (await pushConfig(app.env.DATABASE_URL, { tables })).warnings.filter((line) =>
      line.includes('deploy first'),
    );
  const { notes, odd, events } = CONFIG.tables;
  expect(await advised({ ...CONFIG.tables, notes: { ...notes, read: [...notes.read, 'deleted'] } })).toEqual(
    [],
  );
  expect(await advised({ notes, odd, events })).toEqual([
    expect.stringContaining('public.notes'),
    expect.stringContaining('public.pages'),
  ]);
});
