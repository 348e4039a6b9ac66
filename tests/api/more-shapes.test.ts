import { randomUUID } from 'node:crypto';
import { sql } from '@nexus/auth';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { addUsers } from '../support/people';
import { pushConfig, startTables } from '../support/tables';

const NAMES = ['contacts', 'threads', 'messages', 'labels', 'stubborn'];
const SCHEMA = `
  create table contacts (
    id serial primary key, team_id text not null, is_test boolean, created_by uuid not null, updated_by uuid,
    name text, phone_e164 text unique, q text, deleted_at timestamptz
  );
  create table threads (id serial primary key, contact_id int not null references contacts, closed boolean not null);
  create table messages (
    id serial primary key, thread_id int references threads, internal boolean not null, text text,
    about int references contacts
  );
  create table labels (contact_id int references contacts, kind text, value text, rank int, primary key (contact_id, kind, value));
  create table stubborn (id serial primary key, team_id text, name text, needed text not null);
  -- Careless, so that all narrowing is ours.
  ${NAMES.map((name) => `alter table ${name} enable row level security; create policy careless on ${name} using (true);`).join('')}`;

const tables = {
  contacts: {
    tenant: 'team_id',
    test: 'is_test',
    author: ['created_by', 'updated_by'],
    soft_delete: 'deleted_at',
    rename: { phone: 'phone_e164' },
    read: ['id', 'name', 'phone', 'q', 'created_by'],
    write: ['name', 'q'],
    create: ['phone'],
    delete: true,
    search: ['name', 'phone'],
  },
  threads: {
    parent: 'contact_id',
    soft_delete: 'closed',
    read: ['id'],
    create: ['contact_id'],
    delete: true,
  },
  messages: {
    parent: 'thread_id',
    where: { internal: false },
    read: ['id', 'thread_id', 'text'],
    write: ['thread_id', 'text', 'about'],
  },
  labels: {
    parent: 'contact_id',
    read: ['contact_id', 'kind', 'value', 'rank'],
    create: ['contact_id', 'kind', 'value'],
    update: ['rank'],
    delete: true,
  },
  stubborn: { tenant: 'team_id', read: ['id'], write: ['name'] },
};

describe.each(['key', 'user'])("as: '%s'", (as) => {
  const config = { as, tables };
  let app, user;
  beforeAll(async () => {
    app = await startTables(SCHEMA, config);
    ({ user } = await addUsers(app, 'user'));
  });
  afterAll(() => app.stop());

  const customer = (fields = {}) => app.customer({ acting_user: user.id, ...fields });
  async function make(api, name, body = {}) {
    const { status, text, body: row } = await api('POST', `/${name}`, body);
    expect(status, text).toBe(201);
    return row;
  }
  async function family(api) {
    const contact = await make(api, 'contacts');
    const thread = await make(api, 'threads', { contact_id: contact.id });
    return { contact, thread, message: await make(api, 'messages', { thread_id: thread.id, text: 'Hello' }) };
  }
  const list = async (api, path) => (await api('GET', path)).body.data;
  const faultOf = ({ status, body }) => `${status} ${body.errors?.[0].field ?? body.code}`;

  test("a row belongs to its parent's owner and mode, and is hidden when its parent is", async () => {
    const [mine, theirs] = [await customer(), await customer()];
    const testing = await customer({ owner: mine.owner, test_mode: true });
    const [own, foreign, tested] = [
      await family(mine.api),
      await family(theirs.api),
      await family(testing.api),
    ];
    expect([await list(mine.api, '/messages'), await list(testing.api, '/messages')]).toEqual([
      [own.message],
      [tested.message],
    ]);
    for (const { thread, message } of [foreign, tested]) {
      expect((await mine.api('PATCH', `/messages/${message.id}`, { text: 'Mine' })).status).toBe(404);
      expect(faultOf(await mine.api('POST', '/messages', { thread_id: thread.id }))).toBe('409 thread_id');
      expect(faultOf(await mine.api('PATCH', `/messages/${own.message.id}`, { thread_id: thread.id }))).toBe(
        '409 thread_id',
      );
    }
    for (const body of [{}, { thread_id: null }])
      expect(faultOf(await mine.api('POST', '/messages', body))).toBe('400 thread_id');

    expect((await mine.api('DELETE', `/contacts/${own.contact.id}`)).status).toBe(204);
    expect([await list(mine.api, '/threads'), await list(mine.api, '/messages')]).toEqual([[], []]);
    expect(faultOf(await mine.api('POST', '/messages', { thread_id: own.thread.id }))).toBe('409 thread_id');
  });

  test("the parent's scope is not needed, but another reference's is", async () => {
    const { api, owner } = await customer();
    const { contact, thread } = await family(api);
    const { api: narrow } = await customer({ owner, scopes: ['messages.write'] });
    await make(narrow, 'messages', { thread_id: thread.id });
    expect(await list(narrow, '/messages')).toHaveLength(2);
    expect((await narrow('GET', '/contacts')).status).toBe(403);
    expect(faultOf(await narrow('POST', '/messages', { thread_id: thread.id, about: contact.id }))).toBe(
      '409 about',
    );
    await make(api, 'messages', { thread_id: thread.id, about: contact.id });
  });

  test('a key of the wrong kind is told so, and is not shown the tools', async () => {
    const { api } = await app.customer({ owner: `user:${user.id}` });
    expect(faultOf(await api('GET', '/messages'))).toBe('403 WRONG_OWNER');
    expect(
      (await api('POST', '/mcp', { jsonrpc: '2.0', id: 1, method: 'tools/list' })).body.result.tools,
    ).toEqual([]);
  });

  test('where hides other rows and is given to new ones, and a soft delete only sets its mark', async () => {
    const { api } = await customer();
    const { contact, thread, message } = await family(api);
    const [hidden] = await app.sql(
      `insert into messages (thread_id, internal) values ($1, true) returning id`,
      [thread.id],
    );
    expect(await list(api, '/messages')).toEqual([message]);
    expect((await api('PATCH', `/messages/${hidden.id}`, { text: 'A' })).status).toBe(404);

    for (const path of [`/threads/${thread.id}`, `/contacts/${contact.id}`])
      expect([
        (await api('DELETE', path)).status,
        (await api('DELETE', path)).status,
        (await api('GET', path)).status,
      ]).toEqual([204, 404, 404]);
    expect(
      await app.sql(
        'select closed, deleted_at from threads t join contacts c on c.id = contact_id where t.id = $1',
        [thread.id],
      ),
    ).toEqual([{ closed: true, deleted_at: expect.any(Date) }]);
  });

  test('authors come from the acting user, and never from the client', async () => {
    const { api } = await customer();
    const { id, created_by } = await make(api, 'contacts');
    expect([created_by, ...(await app.sql('select updated_by from contacts where id = $1', [id]))]).toEqual([
      user.id,
      { updated_by: user.id },
    ]);
    expect(faultOf(await api('POST', '/contacts', { created_by: randomUUID() }))).toBe('400 created_by');
    expect(faultOf(await (await app.customer()).api('POST', '/contacts', {}))).toBe('403 NO_ACTING_USER');
  });

  test('create and update have their own columns, and a method with no list is 405', async () => {
    const { api } = await customer();
    const { contact, thread } = await family(api);
    expect(faultOf(await api('PATCH', `/contacts/${contact.id}`, { phone: '1' }))).toBe('400 phone');
    expect(
      faultOf(await api('POST', '/labels', { contact_id: contact.id, kind: 'a', value: 'b', rank: 1 })),
    ).toBe('400 rank');
    expect((await api('PATCH', `/threads/${thread.id}`, {})).status).toBe(405);
  });

  test('a renamed column has only its public name, in rows, filters, errors and the document', async () => {
    const { api } = await customer();
    const phone = randomUUID();
    const contact = await make(api, 'contacts', { phone });
    expect(await list(api, `/contacts?phone=${phone}&order=-phone`)).toEqual([{ ...contact, phone }]);
    const answers = [
      await api('POST', '/contacts', { phone }),
      await api('GET', '/contacts?order=x'),
      await api('GET', '/openapi.json'),
    ];
    expect(faultOf(answers[0])).toBe('409 phone');
    expect(answers.map(({ text }) => text).join()).not.toContain('phone_e164');
    expect((await api('GET', '/contacts?phone_e164=1')).status).toBe(400);
  });

  test('a search ignores case, and takes %, _ and \\ as they are', async () => {
    const { api } = await customer();
    const names = ['100% Ünï', 'a_b', 'axb', 'back\\slash', 'ΟΔΟΣ'];
    for (const name of names) await make(api, 'contacts', { name, q: 'column' });
    await make(api, 'contacts', { name: 'By phone', phone: `+44 ${randomUUID()}` });
    await make((await customer()).api, 'contacts', { name: 'a_b' });
    const found = async (q) =>
      (await list(api, `/contacts?q=${encodeURIComponent(q)}`)).map(({ name }) => name);
    const results = await Promise.all(['%', 'üNÏ', 'A_B', '\\', 'σ', '+44', "'"].map(found));
    expect(results).toEqual([[names[0]], [names[0]], ['a_b'], [names[3]], ['ΟΔΟΣ'], ['By phone'], []]);
    expect([(await found('')).length, (await list(api, '/contacts?q.eq=column')).length]).toEqual([6, 5]);
    expect([
      faultOf(await api('GET', '/contacts?q=%00')),
      faultOf(await api('GET', '/messages?q=a')),
    ]).toEqual(['400 q', '400 q']);
    expect((await api.tool('list_contacts', { q: 'AXB' })).body.data).toHaveLength(1);
  });

  test('an id of several columns is their values, percent-encoded and joined by commas', async () => {
    const { api } = await customer();
    const { id: contact_id } = await make(api, 'contacts');
    const pairs = [
      ['a', 'b,c'],
      ['a,b', 'c'],
      ['a', '100%/é'],
      ['a%2Cb', 'c'],
      ['', ''],
    ];
    const rows = [];
    for (const [kind, value] of pairs) rows.push(await make(api, 'labels', { contact_id, kind, value }));
    const idOf = ({ kind, value }) => [contact_id, kind, value].map(encodeURIComponent).join();
    for (const row of rows) {
      // A generated client encodes the whole id once more.
      for (const id of [idOf(row), encodeURIComponent(idOf(row))])
        expect((await api('GET', `/labels/${id}`)).body).toEqual(row);
      expect((await api.tool('get_labels', { id: idOf(row) })).body).toEqual(row);
    }
    for (const id of [`${contact_id},a`, `${contact_id},a,b,c`, 'x,a,b', `${contact_id},a,%`])
      expect((await api('GET', `/labels/${id}`)).status).toBe(404);
    expect((await api('PATCH', `/labels/${idOf(rows[1])}`, { rank: 1 })).body).toEqual({
      ...rows[1],
      rank: 1,
    });

    for (const order of ['contact_id', '-contact_id', 'kind', '-value', 'rank', '-rank']) {
      const paged = [];
      for (let cursor = ''; cursor !== null;) {
        const { body } = await api('GET', `/labels?order=${order}&limit=2&cursor=${cursor}`);
        paged.push(...body.data);
        cursor = body.next_cursor;
      }
      expect([paged.length, paged]).toEqual([rows.length, await list(api, `/labels?order=${order}`)]);
    }
    expect((await api('DELETE', `/labels/${idOf(rows[0])}`)).status).toBe(204);
    expect(await list(api, '/labels')).toHaveLength(rows.length - 1);
  });

  test('push names a required column that nothing fills and a missing index, and that POST is not offered', async () => {
    const { warnings, changes } = await pushConfig(app.env.DATABASE_URL, config);
    expect(changes).toEqual([]);
    expect(warnings).toContainEqual(
      expect.stringContaining('stubborn.needed is required, and nothing fills it'),
    );
    expect(warnings).toContainEqual(
      expect.stringContaining('create index on public.messages (thread_id, id)'),
    );
    const { api } = await customer();
    expect(faultOf(await api('POST', '/stubborn', { name: 'A' }))).toBe('405 METHOD_NOT_ALLOWED');
    expect(Object.keys((await api('GET', '/openapi.json')).body.paths['/stubborn'])).toEqual(['get']);
  });

  if (as === 'key') {
    test("Postgres itself keeps a key's own SQL to its owner's children, and a parent that loses its policies closes them", async () => {
      const [mine, theirs] = [await customer({ scopes: ['messages.read'] }), await customer()];
      const { message } = await family((await customer({ owner: mine.owner })).api);
      await family(theirs.api);
      const { key } = await app.nexus.verifyKey(mine.key);
      const read = () =>
        app.nexus.withKeyOwner(key, async (db) => (await sql`select id from messages`.execute(db)).rows);
      expect(await read()).toEqual([{ id: message.id }]);

      await app.sql('alter table contacts disable row level security');
      expect((await mine.api('GET', '/messages')).status).toBe(500);
      await expect(read()).rejects.toThrow('Row-level security does not bind');
      await app.sql('alter table contacts enable row level security');
    });

    test('push warns only of the triggers that will fail for keys', async () => {
      await app.sql(`create table history (id int); revoke all on history from public;
        create function harmless() returns trigger language plpgsql as $$ begin new.name := trim(both from new.name); return new; end $$;
        create function asks_auth() returns trigger language plpgsql as $$ begin new.updated_by := auth.uid(); return new; end $$;
        create function logs() returns trigger language plpgsql as $$ begin insert into history values (1); return new; end $$;
        create function logs_as_owner() returns trigger language plpgsql security definer as $$ begin insert into history values (1); return new; end $$;
        ${['harmless', 'asks_auth', 'logs', 'logs_as_owner'].map((name) => `create trigger ${name} before insert on contacts for each row execute function ${name}();`).join('')}
        create trigger never_fired before delete on contacts for each row execute function logs()`);
      const { warnings } = await pushConfig(app.env.DATABASE_URL, config);
      expect(warnings.flatMap((warning) => /^The trigger (\w+)/.exec(warning)?.[1] ?? [])).toEqual([
        'asks_auth',
        'logs',
      ]);
    });
  } else {
    test("a trigger that gives a row to another of the user's teams makes the write fail", async () => {
      await app.sql(`create function mislay() returns trigger language plpgsql as $$ begin new.team_id := 'other'; return new; end $$;
        create trigger mislay before insert or update on contacts for each row when (new.name = 'Mislaid') execute function mislay()`);
      const { api } = await customer();
      const { id } = await make(api, 'contacts');
      expect(faultOf(await api('POST', '/contacts', { name: 'Mislaid' }))).toBe('403 FORBIDDEN');
      expect(faultOf(await api('PATCH', `/contacts/${id}`, { name: 'Mislaid' }))).toBe('403 FORBIDDEN');
      expect(await app.sql(`select from contacts where team_id = 'other'`)).toEqual([]);
    });

    test("a write that the app's grant refuses is 403, and names nothing of the app's", async () => {
      const { api } = await customer();
      const { message } = await family(api);
      await app.sql('revoke update on messages from authenticated');
      const answer = await api('PATCH', `/messages/${message.id}`, { text: 'A' });
      expect([faultOf(answer), answer.text.includes('messages')]).toEqual(['403 FORBIDDEN', false]);
      const { warnings } = await pushConfig(app.env.DATABASE_URL, config);
      expect(warnings).toContainEqual(expect.stringContaining('let no user update on public.messages'));
    });

    test('a key of any kind reaches a shared table as its user, and a reference to a table of the other kind is checked too', async () => {
      const mixed = {
        as,
        tables: {
          ...tables,
          stubborn: { shared: true, read: ['id'] },
          labels: {
            ...tables.labels,
            parent: undefined,
            tenant: 'kind',
            as: 'key',
            create: ['contact_id', 'value'],
          },
        },
      };
      await app.sql(`insert into stubborn (needed) values ('x')`);
      await pushConfig(app.env.DATABASE_URL, mixed);
      const { clientFor } = app.open({ config: mixed });
      for (const owner of ['system', `user:${user.id}`, 'tenant:any'])
        expect(
          await list(clientFor((await customer({ owner, scopes: ['stubborn.read'] })).key), '/stubborn'),
        ).toHaveLength(1);

      const newClient = async () =>
        clientFor((await customer({ scopes: ['contacts.write', 'labels.write'] })).key);
      const [mine, theirs] = [await newClient(), await newClient()];
      const { id: contact_id } = await make(mine, 'contacts');
      await make(mine, 'labels', { contact_id, value: 'a' });
      expect(faultOf(await theirs('POST', '/labels', { contact_id, value: 'a' }))).toBe('409 contact_id');
    });

    const { contacts, threads, messages } = tables;
    test.each([
      [{ contacts: { ...contacts, as: 'key' }, threads }, "Its parent, tables.contacts, has as: 'key'"],
      [
        { threads },
        'tables.threads.parent: public.threads.contact_id points at public.contacts, which must be listed',
      ],
      [{ contacts, threads: { ...threads, parent: 'closed' } }, 'is not a foreign key'],
      [{ contacts, threads: { ...threads, test: 'closed' } }, "a row has its parent's mode"],
      [{ stubborn: { shared: true, as: 'key', read: ['id'] } }, "shared needs as: 'user'"],
      [{ stubborn: { shared: true, tenant: 'team_id', read: ['id'] } }, 'exactly one'],
      [{ contacts: { ...contacts, read: ['id', 'phone_e164'] } }, 'Use its public name'],
      [{ contacts: { ...contacts, read: ['id', 'name'] } }, '"read" must have phone too'],
      [{ contacts: { ...contacts, search: ['id'] } }, 'and not text'],
      [{ contacts: { ...contacts, update: ['created_by'] } }, 'created_by is filled in by the API'],
      [{ contacts: { ...contacts, update: ['deleted_at'] } }, 'deleted_at is filled in by the API'],
      [{ contacts: { ...contacts, soft_delete: 'q' } }, 'a soft delete is marked by'],
      [{ contacts, threads, messages: { ...messages, where: { internal: 'no' } } }, 'must be true or false'],
    ])('push refuses an entry that cannot work: %#', async (given, message) => {
      await expect(async () => pushConfig(app.env.DATABASE_URL, { as, tables: given })).rejects.toThrow(
        message,
      );
    });

    test('parents lead to an owner in three steps at most, and never in a circle', async () => {
      const steps = [0, 1, 2, 3, 4];
      await app.sql(
        steps
          .map(
            (nth) =>
              `create table step${nth} (id int primary key, team text, up int references step${Math.max(nth - 1, 0)})`,
          )
          .join(';'),
      );
      const entries = steps.map((nth) => [
        `step${nth}`,
        { ...(nth ? { parent: 'up' } : { tenant: 'team' }), read: ['id'] },
      ]);
      const push = (some) => pushConfig(app.env.DATABASE_URL, { as, tables: Object.fromEntries(some) });
      await push(entries.slice(0, 4));
      await expect(push(entries)).rejects.toThrow('within 3 steps');
      await expect(push([['step0', { parent: 'up', read: ['id'] }]])).rejects.toThrow('within 3 steps');
    });
  }
});
