import { randomUUID } from 'node:crypto';
import { sql } from '@nexus/auth';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { jsonClient, runCli, signUp, startInstance } from '../support';
import { folderWith } from '../support/folders';
import { mountedApi } from '../support/mounted';
import { addUsers, handlersFor } from '../support/people';
import { startRelay } from '../support/relay';
import { pushConfig, startTables } from '../support/tables';

const SCHEMA = `
  create table teams (id uuid primary key, name text);
  create table members (team_id uuid references teams, user_id uuid, role text, status text default 'active', primary key (team_id, user_id));
  create table notes (id serial primary key, team_id uuid not null, author uuid not null, text text, assignee uuid references auth.users);
  create index on notes (team_id);
  alter table members enable row level security;
  alter table notes enable row level security;
  -- It forgets to ask who is in the team, so only our own check of members can stop a leaver.
  create policy own on notes using (author = auth.uid());
  create function add_role(event jsonb) returns jsonb language plpgsql as $$
  begin
    if event #>> '{claims, user_metadata, hook}' = 'throws' then raise 'The hook is broken'; end if;
    if event #>> '{claims, user_metadata, hook}' = 'refuses' then return '{"error": {"http_code": 403}}'; end if;
    return jsonb_set(event, '{claims}', event -> 'claims' || jsonb_build_object(
      'user_role', 'editor', 'sub', gen_random_uuid(), 'role', coalesce(event #>> '{claims, user_metadata, hook}', 'authenticated')
    ));
  end $$`;

const notes = {
  tenant: 'team_id',
  author: 'author',
  read: ['id', 'author', 'text'],
  write: ['text', 'assignee'],
};
const members = {
  from: 'members',
  tenant: 'team_id',
  user: 'user_id',
  admin: { role: 'admin' },
  where: { status: 'active' },
  label: 'name',
};
const CONFIG = { as: 'user', members, tables: { notes } };
const SCOPES = ['notes.write'];

let app;
beforeAll(async () => void (app = await startTables(SCHEMA, CONFIG)));
afterAll(() => app.stop());

/** A team with two admins and a member, and somebody outside it. Each admin has a note that only they can read. */
async function newTeam() {
  const [id, people] = [randomUUID(), await addUsers(app, 'first', 'second', 'member', 'outsider')];
  await app.sql(`insert into teams values ($1, 'Acme')`, [id]);
  for (const [name, role] of [
    ['first', 'admin'],
    ['second', 'admin'],
    ['member', 'member'],
  ])
    await app.sql('insert into members values ($1, $2, $3)', [id, people[name].id, role]);
  for (const name of ['first', 'second'])
    await app.sql('insert into notes (team_id, author, text) values ($1, $2, $3)', [
      id,
      people[name].id,
      name,
    ]);
  return { id, owner: `tenant:${id}`, ...people, as: (person) => handlersFor(app.nexus, person, id) };
}

/** Whose note a key reads, or the code that refuses it. */
async function whoIs({ key }, on = app) {
  const { body } = await on.clientFor(key)('GET', '/notes');
  return body.code ?? body.data.map(({ text }) => text).join();
}

describe('whoever receives a secret is who it acts as', () => {
  test('a key acts as its creator, and its successor as whoever rotated it', async () => {
    const { first, second, as } = await newTeam();
    const key = await as(first).newKey(SCOPES);
    expect(key).toMatchObject({
      acting_user: first.id,
      acting_user_label: first.email,
      created_by: first.email,
    });
    const successor = (await as(second.id)('POST', '/keys/rotate', { key_id: key.id })).body;
    expect([await whoIs(key), await whoIs(successor), successor.acting_user]).toEqual([
      'first',
      'second',
      second.id,
    ]);
  });

  test('no route takes an acting user, and no edit changes one', async () => {
    const { first, second, as } = await newTeam();
    const key = await as(first).newKey(SCOPES);
    for (const field of ['acting_user', 'actingUser']) {
      const named = { [field]: first.id };
      const answers = [
        await as(second)('POST', '/keys/generate', { name: 'Mine', scopes: SCOPES, ...named }),
        await as(second)('POST', '/keys/rotate', { key_id: key.id, ...named }),
        await as(second)('PATCH', `/keys/${key.id}`, { name: 'Mine', [field]: second.id }),
      ];
      expect(answers.map(({ status }) => status)).toEqual([400, 400, 400]);
    }
    await expect(app.nexus.admin.keys.update({ id: key.id, acting_user: second.id })).rejects.toMatchObject({
      status: 400,
    });
    expect((await as(second)('PATCH', `/keys/${key.id}`, { name: 'Renamed' })).body.acting_user).toBe(
      first.id,
    );
  });

  test('where authorize names no user, a rotation does not hand over the old one', async () => {
    const { first, second, owner, as } = await newTeam();
    const rotate = async (grant) =>
      (
        await mountedApi(app.nexus, { owner, role: 'admin', ...grant })('POST', '/api/keys/rotate', {
          key_id: (await as(first).newKey(SCOPES)).id,
        })
      ).body;
    expect([await whoIs(await rotate({})), await whoIs(await rotate({ user: second }))]).toEqual([
      'NO_ACTING_USER',
      'second',
    ]);
  });

  test("on our own server, a key's keys act as its user, and a person's own key as that person", async () => {
    const { first, second, owner, as } = await newTeam();
    const server = await startInstance(app.env);
    onTestFinished(async () => void (await server.stop()));
    const manager = async (acting_user) => {
      const { key } = await app.nexus.admin.keys.create({
        owner,
        name: randomUUID(),
        scopes: ['keys.write', ...SCOPES],
        acting_user,
      });
      return jsonClient({ 'X-API-Key': key }, server.url);
    };
    const [ofSecond, ofNobody] = [await manager(second.id), await manager(null)];
    const made = [];
    for (const call of [ofSecond, ofNobody]) {
      made.push(await call('POST', '/api/keys/generate', { name: randomUUID(), scopes: SCOPES }));
      made.push(await call('POST', '/api/keys/rotate', { key_id: (await as(first).newKey(SCOPES)).id }));
      expect(
        (await call('POST', '/api/keys/generate', { name: 'A', scopes: [], acting_user: first.id })).status,
      ).toBe(400);
    }
    expect(await Promise.all(made.map(({ body }) => whoIs(body)))).toEqual([
      'second',
      'second',
      'NO_ACTING_USER',
      'NO_ACTING_USER',
    ]);

    const person = await signUp({ env: app.env, url: server.url });
    const own = await person.api('POST', '/api/keys/generate', { name: 'Mine', scopes: [] });
    expect(own.body.acting_user).toBe(person.id);
    expect(
      (await jsonClient({ 'X-API-Key': own.body.key }, server.url)('GET', '/api/keys/whoami')).body
        .acting_user,
    ).toBe(person.id);
  });

  test('server code and the CLI may name one, and their rotations keep it', async () => {
    const { id, first, second, owner } = await newTeam();
    const { keys } = app.nexus.as(owner);
    const key = await keys.create({ name: 'Named', scopes: SCOPES, acting_user: first.id.toUpperCase() });
    const kept = await app.nexus.admin.keys.rotate({ key_id: key.id });
    const moved = await keys.rotate({ key_id: kept.id, acting_user: second.id });
    const cleared = await keys.rotate({ key_id: moved.id, acting_user: null });
    const cli = async (...args) => JSON.parse((await runCli(['keys', ...args, '--json'], app.env)).stdout);
    const mended = await cli('rotate', cleared.id, '--acting-user', first.email);
    const byCli = await cli(
      'create',
      '--tenant',
      id,
      '--name',
      'CLI',
      '--scopes',
      'notes.read',
      '--acting-user',
      second.email,
    );
    expect(await Promise.all([key, kept, moved, cleared, mended, byCli].map((each) => whoIs(each)))).toEqual([
      'first',
      'first',
      'second',
      'NO_ACTING_USER',
      'first',
      'second',
    ]);

    const refused = { status: 400, errors: [{ field: 'acting_user' }] };
    for (const acting_user of ['me', randomUUID()])
      await expect(keys.create({ name: 'Bad', scopes: [], acting_user })).rejects.toMatchObject(refused);
    const personal = app.nexus.as(`user:${first.id}`).keys;
    await expect(personal.create({ name: 'Bad', scopes: [], acting_user: second.id })).rejects.toMatchObject(
      refused,
    );
    expect((await personal.create({ name: 'Own', scopes: [] })).acting_user).toBe(first.id);
  });

  test('an import names none', async () => {
    const { first, owner } = await newTeam();
    const key = `old_${randomUUID()}`;
    const cwd = folderWith({
      'named.csv': `name,owner,key,scopes,acting_user\nOld,${owner},${key},notes.read,${first.id}\n`,
      'plain.csv': `name,owner,key,scopes\nOld,${owner},${key},notes.read\n`,
    });
    expect((await runCli(['import', 'named.csv'], app.env, { cwd })).code).toBe(1);
    expect((await runCli(['import', 'plain.csv'], app.env, { cwd })).code).toBe(0);
    expect(await whoIs({ key })).toBe('NO_ACTING_USER');
  });

  test('what is written to the database without the encryption key is ignored, and no rotation or reseal makes it true', async () => {
    const { first, second, as } = await newTeam();
    const victim = await as(first).newKey(SCOPES);
    const forgeries = [
      `acting_user = '${first.id}'`,
      `(acting_user, acting_aal, acting_seal) = (select acting_user, acting_aal, acting_seal from eco_api_keys where id = '${victim.id}')`,
      `acting_user = '${first.id}', acting_seal = null`,
      `acting_aal = 'aal2'`,
    ];
    const forged = [];
    for (const change of forgeries) {
      const key = await as(second).newKey(SCOPES);
      expect(await whoIs(key)).toBe('second');
      await app.sql(`update eco_api_keys set ${change} where id = $1`, [key.id]);
      forged.push(key, await app.nexus.admin.keys.rotate({ key_id: key.id }));
    }
    const verdicts = (on) => Promise.all([victim, ...forged].map((key) => whoIs(key, on)));
    const expected = ['first', ...forged.map(() => 'NO_ACTING_USER')];
    expect(await verdicts(app)).toEqual(expected);

    const [newer, older] = ['n'.repeat(43), app.env.API_KEY_ENCRYPTION_KEY];
    const reseal = (secrets) => runCli(['reseal'], { ...app.env, API_KEY_ENCRYPTION_KEY: secrets.join() });
    onTestFinished(() => reseal([older, newer]).then(() => undefined));
    expect((await reseal([newer, older])).output).toContain(forged[0].id);
    expect(await verdicts(app.open({ apiKeyEncryptionKey: `${newer},${older}` }))).toEqual(expected);
    expect(await whoIs(victim, app.open({ apiKeyEncryptionKey: newer }))).toBe('first');
  });
});

test.each([
  ['leaves', 'left', 'delete from members where user_id = $1'],
  ['is only invited', 'left', `update members set status = 'invited' where user_id = $1`],
  ['is banned', 'inactive', `update auth.users set banned_until = now() + interval '1 day' where id = $1`],
  ['is deleted', 'inactive', 'delete from auth.users where id = $1'],
])(
  'when its user %s, a key loses these tables from the next request on every instance, and nothing else',
  async (_, status, change) => {
    const { first, second, as } = await newTeam();
    const key = await as(first).newKey(SCOPES);
    const instances = [app, app.open()];
    const create = (on) => on.clientFor(key.key)('POST', '/notes', {}, { 'Idempotency-Key': 'once' });
    for (const each of instances) expect((await create(each)).status).toBe(201);

    await app.sql(change, [first.id]);
    for (const each of instances) {
      expect([await whoIs(key, each), (await create(each)).body.code]).toEqual([
        'NO_ACTING_USER',
        'NO_ACTING_USER',
      ]);
      const verdict = await each.nexus.verifyKey(key.key);
      expect(verdict.valid).toBe(true);
      await expect(each.nexus.withKeyUser(verdict.key, async () => 'ran')).rejects.toMatchObject({
        status: 403,
        code: 'NO_ACTING_USER',
      });
    }
    expect((await as(first)('GET', '/keys/list')).status).toBe(401);
    expect((await as(second)('GET', '/keys/list')).body.keys).toMatchObject([{ acting_user_status: status }]);
    expect(await whoIs((await as(second)('POST', '/keys/rotate', { key_id: key.id })).body)).toBe('second');
  },
);

test("a colleague's key is not given the stored answer to a create", async () => {
  const { first, second, as } = await newTeam();
  const create = async (person) =>
    app.clientFor((await as(person).newKey(SCOPES)).key)('POST', '/notes', {}, { 'Idempotency-Key': '1' });
  expect([(await create(first)).status, (await create(first)).status, (await create(second)).status]).toEqual(
    [201, 201, 422],
  );
});

test("a reference to Supabase's users may name the team's members, and nobody else", async () => {
  const { first, member, outsider, as } = await newTeam();
  const api = app.clientFor((await as(first).newKey(SCOPES)).key);
  const answers = [];
  for (const assignee of [first.id, member.id, outsider.id, randomUUID()])
    answers.push(await api('POST', '/notes', { assignee }));
  expect(answers.map(({ status }) => status)).toEqual([201, 201, 409, 409]);
  expect(answers[2].text).toBe(answers[3].text);
});

test('erasing a user takes their id off the keys that acted as them, even once their account has gone', async () => {
  const { first, as } = await newTeam();
  const key = await as(first).newKey(SCOPES);
  await app.sql('delete from auth.users where id = $1', [first.id]);
  await app.nexus.admin.owners.erase({ owner: `user:${first.id}` });
  expect(JSON.stringify(await app.sql('select * from eco_api_keys'))).not.toContain(first.id);
  expect(await app.nexus.admin.keys.get({ id: key.id })).toMatchObject({
    status: 'active',
    acting_user: null,
  });
});

describe('handlers({ user })', () => {
  test("an admin changes a team's keys, a member reads them, and nobody else gets in", async () => {
    const { id, first, member, outsider, as } = await newTeam();
    const statuses = async (call) => [
      (await call('GET', '/keys/list')).status,
      (await call('POST', '/keys/generate', { name: randomUUID(), scopes: [] })).status,
    ];
    expect(await statuses(as(first))).toEqual([200, 200]);
    expect(await statuses(as(member))).toEqual([200, 403]);
    const others = [
      as(outsider),
      as(null),
      handlersFor(app.nexus, first),
      ...[id.toUpperCase(), "' or true"].map((name) => handlersFor(app.nexus, first, name)),
    ];
    for (const call of others) expect(await statuses(call)).toEqual([401, 401]);
    expect(await statuses(as({ id: 'first' }))).toEqual([500, 500]);
  });

  test.each([
    [{ ...CONFIG, tables: { notes: { user: 'author', read: ['id'] } } }],
    [{ ...CONFIG, tables: { teams: { shared: true, read: ['id'] } } }],
    [{ as: 'user', tables: { notes } }],
  ])('a request that names no tenant acts for the user, where that can be of use: %#', async (config) => {
    const { first } = await newTeam();
    const key = await handlersFor(app.open({ config }).nexus, first).newKey([]);
    expect(key).toMatchObject({ owner: { type: 'user' }, acting_user: first.id });
  });

  test('operators see a tenant by its present name, which is one line of text', async () => {
    const { id, owner, first, as } = await newTeam();
    for (const [name, label] of [
      ['Acme', 'Acme'],
      [' <b>New</b>\n\tname ', '<b>New</b> name'],
      ['x'.repeat(300), 'x'.repeat(100)],
      ['', 'x'.repeat(100)],
    ]) {
      await app.sql('update teams set name = $2 where id = $1', [id, name]);
      await as(first)('GET', '/keys/list');
      expect((await app.nexus.admin.owners.get({ owner })).label).toBe(label);
    }
    await mountedApi(app.nexus, { owner, role: 'member', label: 'By authorize' })('GET', '/api/keys/list');
    expect((await app.nexus.admin.owners.get({ owner })).label).toBe('By authorize');
  });

  test('it takes exactly one of user and authorize', () => {
    for (const options of [{}, { user() {}, authorize() {} }])
      expect(() => app.nexus.handlers({ basePath: '/nexus', ...options })).toThrow('exactly one');
  });
});

describe('withKeyUser', () => {
  const WHO = sql`select current_user, auth.uid(), auth.jwt() as claims, eco_key.has_scope('notes.read'), eco_key.tenant_id()`;
  const ask = (nexus, key) => nexus.withKeyUser(key, async (db) => (await WHO.execute(db)).rows[0]);
  const setMetadata = (user, data) =>
    app.sql(
      `update auth.users set raw_user_meta_data = $2, raw_app_meta_data = '{"tier": 2}' where id = $1`,
      [user.id, data],
    );

  test("the claims are the user's own as they are now, with the level of the sign-in that made the key", async () => {
    const { id, first, as } = await newTeam();
    for (const aal of ['aal1', 'aal2']) {
      const made = await as({ ...first, aal }).newKey(SCOPES);
      const { key } = await app.nexus.verifyKey((await app.nexus.admin.keys.rotate({ key_id: made.id })).key);
      await setMetadata(first, { now: aal });
      expect(await ask(app.nexus, key)).toMatchObject({
        current_user: 'authenticated',
        uid: first.id,
        claims: {
          sub: first.id,
          email: first.email,
          role: 'authenticated',
          aal,
          user_metadata: { now: aal },
          app_metadata: { tier: 2 },
        },
        has_scope: true,
        tenant_id: id,
      });
    }
  });

  test('a token hook adds claims, can refuse the user, and can make them neither someone else nor more', async () => {
    const { first, as } = await newTeam();
    const hooked = app.open({ config: { ...CONFIG, token_hook: 'add_role' } });
    const made = await as(first).newKey(SCOPES);
    const { key } = await hooked.nexus.verifyKey(made.key);
    for (const hook of [undefined, 'service_role']) {
      await setMetadata(first, { hook });
      expect(await ask(hooked.nexus, key)).toMatchObject({
        current_user: 'authenticated',
        uid: first.id,
        claims: { user_role: 'editor', sub: first.id },
        has_scope: true,
      });
    }
    for (const [hook, code] of [
      ['refuses', 'NO_ACTING_USER'],
      ['anon', 'NO_ACTING_USER'],
      ['throws', 'INTERNAL'],
    ]) {
      await setMetadata(first, { hook });
      expect(await whoIs(made, hooked)).toContain(code);
    }
    expect(hooked.errors.at(-1).message).toContain('The hook is broken');
  });

  test('a session acts as the user that it gives, and with none is refused', async () => {
    const { first, owner } = await newTeam();
    const call = async (user) => {
      const route = app.nexus.requireScopes([], { session: () => ({ owner, user }) })(async (_, key) =>
        Response.json(await ask(app.nexus, key)),
      );
      return (await route(new Request('http://localhost/'))).json();
    };
    expect(await call({ ...first, aal: 'aal2' })).toMatchObject({ uid: first.id, claims: { aal: 'aal2' } });
    expect((await call(undefined)).code).toBe('NO_ACTING_USER');
  });

  test("a person's token still has no key's claims, whatever a hook puts in it", async () => {
    const sub = randomUUID();
    const token = JSON.stringify({
      sub,
      session_id: randomUUID(),
      eco_key: { acting_user: sub, scopes: ['notes.read'] },
    });
    const [row] = await app.sql(
      `set local request.jwt.claims = '${token}'; select eco_key.claims(), eco_key.has_scope('notes.read')`,
    );
    expect(row).toEqual({ claims: null, has_scope: false });
  });
});

test("a read and a write as a user each take one round trip beside the verdict's two", async () => {
  const { first, member, as } = await newTeam();
  const relay = await startRelay(app.env.DATABASE_URL);
  const { nexus, clientFor } = app.open({
    databaseUrl: relay.url,
    config: { ...CONFIG, token_hook: 'add_role' },
  });
  onTestFinished(() => nexus.close().then(relay.stop));
  const api = clientFor((await as(first).newKey(SCOPES)).key);
  // Or the catalogue might come due, or a connection be taken for quiet.
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() });
  onTestFinished(() => vi.useRealTimers());
  for (const request of [() => api('GET', '/notes'), () => api('POST', '/notes', { assignee: member.id })]) {
    await request();
    relay.sent.length = 0;
    expect((await request()).status).toBeLessThan(300);
    expect(relay.sent).toHaveLength(3);
  }
});

test("moving a table to as: 'user' takes our grants and policies off it, and push names the keys that will be refused", async () => {
  const ours = () =>
    app.sql(`select from pg_policy where polrelid = 'notes'::regclass and polname <> 'own'
    union all select where has_any_column_privilege('eco_key_holder', 'notes', 'select, insert, update')`);
  const asKey = await pushConfig(app.env.DATABASE_URL, { ...CONFIG, as: 'key' });
  expect(asKey.warnings).toContainEqual(
    expect.stringMatching(/pass by the app's policies on public.notes: own/),
  );
  expect(asKey.warnings).toContainEqual(
    expect.stringMatching(/notes.assignee at any owner's row of auth.users/),
  );
  expect(await ours()).not.toEqual([]);

  await app.sql(`update eco_api_keys set status = 'revoked'`);
  const { first, owner, as } = await newTeam();
  const create = (scopes) => app.nexus.admin.keys.create({ owner, name: randomUUID(), scopes });
  const [ofNobody, elsewhere, ofFirst] = [
    await create(SCOPES),
    await create([]),
    await as(first).newKey(SCOPES),
  ];
  const { warnings, changes } = await pushConfig(app.env.DATABASE_URL, CONFIG);
  expect([ofNobody, elsewhere, ofFirst].map(({ id }) => warnings.join().includes(id))).toEqual([
    true,
    false,
    false,
  ]);
  expect(changes).toContainEqual(
    expect.objectContaining({ narrows: ['they reach public.notes only as their acting users'] }),
  );
  expect(await ours()).toEqual([]);
});

test.each([
  [{ members: { ...members, admin: undefined } }, 'members.admin is required'],
  [{ members: { ...members, tenant: 'team' } }, 'members: public.members has no column "team"'],
  [{ members: { ...members, label: 'title' } }, /members: .*title/],
  [{ token_hook: 'no_hook' }, 'token_hook: There is no function'],
  [{ token_hook: 'a(); drop table notes' }, 'token_hook must name a function'],
])('push refuses %j', async (change, message) => {
  await expect(async () => pushConfig(app.env.DATABASE_URL, { ...CONFIG, ...change })).rejects.toThrow(
    message,
  );
});
