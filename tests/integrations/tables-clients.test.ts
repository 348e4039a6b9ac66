import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { serve } from '@hono/node-server';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { createConfig, lintFromString } from '@redocly/openapi-core';
import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import openapiTS, { astToString } from 'openapi-typescript';
import ts from 'typescript';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { push } from '../../cli/push/push';
import { checkConfig } from '../../lib/api/config/check';
import { launch, removeDir, startDatabase, tempDir } from '../support';
import { nexusOn } from '../support/as-key';

const SCHEMA = `
  create type stage as enum ('open', 'done');
  create table work_items (
    id bigint generated always as identity (start 9007199254740993) primary key,
    team_id text not null,
    is_test boolean not null default false,
    "displayName" text not null check ("displayName" <> ''),
    "order" int not null default 0,
    stage stage not null default 'open',
    tags text[] not null default '{}',
    details jsonb,
    due date,
    created_at timestamptz not null default now(),
    secret text);
  comment on table work_items is 'Things to do';
  comment on column work_items."order" is 'Its place on the board';
  create table invoices (id text primary key, team_id text not null, total numeric not null, stage stage);
  create table notes (id uuid primary key default gen_random_uuid(), user_id uuid not null, text text);
  alter table work_items enable row level security;
  alter table invoices enable row level security;
  alter table notes enable row level security;`;

const write = ['displayName', 'order', 'stage', 'tags', 'details', 'due'];
const config = {
  meters: ['items'],
  tables: {
    'work-items': {
      from: 'public.work_items',
      tenant: 'team_id',
      test: 'is_test',
      read: ['id', ...write, 'created_at'],
      write,
      delete: true,
      spend: { items: 1 },
    },
    invoices: { tenant: 'team_id', read: ['id', 'total', 'stage'] },
    notes: { user: 'user_id', read: ['id', 'text'], write: ['text'] },
  },
};

const ITEM = {
  displayName: 'Ship it',
  order: 2,
  stage: 'done',
  tags: ['a', 'b,c'],
  details: { steps: [1, null] },
  due: '2027-01-31',
};

let db, nexus, server, baseUrl, document;

beforeAll(async () => {
  db = await startDatabase();
  await db.sql(SCHEMA);
  const file = 'nexus.config.ts';
  await push(db.env.DATABASE_URL, { file, config: checkConfig(config, file) }, () => undefined);
  nexus = nexusOn(db, { config });
  const routes = nexus.api({ basePath: '/api/v1', title: 'Acme API', mcp: true });
  server = serve({
    fetch: (request) => routes[request.method](request),
    hostname: '127.0.0.1',
    port: 0,
    overrideGlobalObjects: false,
  });
  await once(server, 'listening');
  baseUrl = `http://127.0.0.1:${server.address().port}/api/v1`;
  document = await (await fetch(`${baseUrl}/openapi.json`)).json();
});
afterAll(async () => {
  server?.close().closeAllConnections();
  await nexus?.close();
  await db?.stop();
});

const newTenant = () => `tenant:${randomUUID()}`;
const newKey = async (scopes, owner = newTenant(), fields = {}) =>
  (await nexus.as(owner).keys.create({ name: randomUUID(), scopes, ...fields })).key;

describe('the OpenAPI document', () => {
  test("passes the schema of OpenAPI 3.1, and Redocly's recommended rules with no warning", async () => {
    expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
    // An app's licence is not ours to state.
    const rules = { 'info-license': 'off' } as const;
    const problems = await lintFromString({
      source: JSON.stringify(document),
      config: await createConfig({ extends: ['recommended'], rules }),
    });
    expect(problems.map(({ ruleId, message, location }) => [ruleId, message, location[0].pointer])).toEqual(
      [],
    );
  });

  test('has the comments, and no unlisted column', () => {
    const text = JSON.stringify(document);
    expect(text).toContain('Things to do');
    expect(text).toContain('Its place on the board');
    expect(text).not.toMatch(/team_id|is_test|"secret"/);
  });

  test('describes the answers that are really given', async () => {
    const ajv = addFormats(new Ajv({ strict: false, logger: false }));
    const headers = { 'X-API-Key': await newKey(['work-items.write']), 'Content-Type': 'application/json' };
    for (const [status, method, route, body] of [
      [201, 'post', '/work-items', ITEM],
      [201, 'post', '/work-items', { displayName: 'With nulls' }],
      [400, 'post', '/work-items', { displayName: '' }],
      [200, 'get', '/work-items'],
      [404, 'get', '/work-items/{id}'],
      [403, 'get', '/invoices'],
    ]) {
      const url = baseUrl + route.replace('{id}', '1');
      const response = await fetch(url, { method, headers, body: JSON.stringify(body) });
      expect(response.status).toBe(status);
      const { responses } = document.paths[route][method];
      const given = responses[status] ?? responses['4XX'];
      const { content } = given.$ref ? document.components.responses[path.basename(given.$ref)] : given;
      const schema = { ...content['application/json'].schema, components: document.components };
      expect(ajv.validate(schema, await response.json()), ajv.errorsText()).toBe(true);
    }
  });
});

const PROGRAM = `
import createClient from 'openapi-fetch';
import type { paths } from './schema.js';

declare const process: { env: Record<string, string> };
const api = createClient<paths>({ baseUrl: process.env.URL, headers: { 'X-API-Key': process.env.KEY } });

function must<Data>({ data, error }: { data?: Data; error?: unknown }): Data {
  if (data === undefined) throw new Error(JSON.stringify(error));
  return data;
}

type Query = paths['/work-items']['get']['parameters']['query'];

async function pages(query: Query) {
  const names: string[][] = [];
  let cursor: string | undefined;
  do {
    const page = must(await api.GET('/work-items', { params: { query: { ...query, cursor } } }));
    names.push(page.data.map((item) => item.displayName));
    cursor = page.next_cursor ?? undefined;
  } while (cursor);
  return names;
}

const first = must(await api.POST('/work-items', { body: ${JSON.stringify({ ...ITEM, displayName: 'a' })} }));
await api.POST('/work-items', { body: { displayName: 'b', order: 3, due: null } });
await api.POST('/work-items', { body: { displayName: 'c' }, params: { header: { 'Idempotency-Key': 'c' } } });
const typed: { id: string; order: number; stage: 'open' | 'done'; tags: (string | null)[]; due: string | null } = first;
const params = { path: { id: first.id } };

console.log(JSON.stringify({
  first,
  paged: await pages({ limit: 2, order: '-order' }),
  filtered: [
    await pages({ stage: 'done' }),
    await pages({ 'order.gte': 2 }),
    await pages({ 'displayName.in': ['a', 'c'] }),
    await pages({ 'due.is': 'null' }),
  ],
  changed: must(await api.PATCH('/work-items/{id}', { params, body: { due: null } })),
  deleted: (await api.DELETE('/work-items/{id}', { params })).response.status,
  gone: (await api.GET('/work-items/{id}', { params })).error?.code,
}));

function mistakes() {
  // @ts-expect-error A column with no default is required.
  api.POST('/work-items', { body: {} });
  // @ts-expect-error Not one of the enum's values.
  api.POST('/work-items', { body: { displayName: 'a', stage: 'lost' } });
  // @ts-expect-error The table is only read.
  api.POST('/invoices', { body: {} });
  // @ts-expect-error It may be null.
  first.due.length;
}
`;

test('a client from openapi-typescript and openapi-fetch type-checks, and creates, pages, filters and deletes', async () => {
  const folder = tempDir();
  onTestFinished(() => removeDir(folder));
  symlinkSync(path.resolve('node_modules'), path.join(folder, 'node_modules'));
  writeFileSync(path.join(folder, 'schema.d.ts'), astToString(await openapiTS(structuredClone(document))));
  writeFileSync(path.join(folder, 'client.mts'), PROGRAM);
  const program = ts.createProgram([path.join(folder, 'client.mts')], {
    strict: true,
    skipLibCheck: true,
    types: [],
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
  });
  const problems = ts.getPreEmitDiagnostics(program);
  expect(problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
  program.emit();

  const env = { URL: baseUrl, KEY: await newKey(['work-items.write']) };
  const { code, stdout, output } = await launch(process.execPath, ['client.mjs'], { cwd: folder, env })
    .exited;
  expect(code, output).toBe(0);
  const { first, ...rest } = JSON.parse(stdout);
  expect(first).toMatchObject({
    ...ITEM,
    displayName: 'a',
    id: expect.stringMatching(/^900719925474\d{4}$/),
  });
  expect(rest).toEqual({
    paged: [['b', 'a'], ['c']],
    filtered: [[['a']], [['a', 'b']], [['a', 'c']], [['b', 'c']]],
    changed: { ...first, due: null },
    deleted: 204,
    gone: 'NOT_FOUND',
  });
});

describe('the official MCP client', () => {
  async function connect(key, headers = {}) {
    const client = new Client({ name: 'test', version: '1' });
    onTestFinished(() => client.close());
    const requestInit = { headers: { Authorization: `Bearer ${key}`, ...headers } };
    await client.connect(new StreamableHTTPClientTransport(new URL(`${baseUrl}/mcp`), { requestInit }));
    return client;
  }

  /** What a tool answered, from its text. */
  async function use(client, name, input = {}) {
    const { isError, content } = await client.callTool({ name, arguments: input });
    expect(isError, content[0].text).toBeFalsy();
    return JSON.parse(content[0].text);
  }

  async function newUser() {
    const id = randomUUID();
    await db.sql('insert into auth.users (id, email) values ($1, $2)', [id, `${id}@example.com`]);
    return `user:${id}`;
  }

  const ALL = ['work-items.write', 'invoices.read', 'notes.write'];
  const tools = (table, ...verbs) => verbs.map((verb) => `${verb}_${table}`);
  const ITEM_TOOLS = tools('work-items', 'list', 'get', 'create', 'update', 'delete');

  test.each([
    ['no scope', () => newKey([]), []],
    ['a scope to read', () => newKey(['work-items.read']), tools('work-items', 'list', 'get')],
    ["a tenant's key", () => newKey(ALL), [...ITEM_TOOLS, ...tools('invoices', 'list', 'get')]],
    [
      "a user's key",
      async () => newKey(ALL, await newUser()),
      tools('notes', 'list', 'get', 'create', 'update'),
    ],
    ['a test key', () => newKey(ALL, newTenant(), { test_mode: true }), ITEM_TOOLS],
  ])('lists only the tools that it may use with %s', async (_, key, expected) => {
    const listed = await (await connect(await key())).listTools();
    expect(listed.tools.map(({ name }) => name).sort()).toEqual(expected.toSorted());
  });

  test('calls each tool', async () => {
    const client = await connect(await newKey(['work-items.write']));
    // From here on, the client checks each answer against its tool's output schema.
    await client.listTools();
    const item = await use(client, 'create_work-items', ITEM);
    const other = await use(client, 'create_work-items', { displayName: 'Other' });
    const { id } = item;
    expect(item).toMatchObject(ITEM);
    expect(await use(client, 'get_work-items', { id })).toEqual(item);

    const list = (input) => use(client, 'list_work-items', input);
    const page = await list({ limit: 1, order: 'order' });
    expect(page.data).toEqual([other]);
    expect(await list({ order: 'order', cursor: page.next_cursor })).toEqual({
      data: [item],
      next_cursor: null,
    });
    expect((await list({ 'order.in': [2, 7], stage: 'done' })).data).toEqual([item]);

    expect(await use(client, 'update_work-items', { id, due: null })).toEqual({ ...item, due: null });
    await use(client, 'delete_work-items', { id });
    expect((await list({})).data).toEqual([other]);
  });

  test('a create that fails is a result with isError, and spends nothing', async () => {
    const owner = newTenant();
    const client = await connect(await newKey(['work-items.write'], owner));
    const spent = async () => (await nexus.as(owner).owners.usage({ owner, meter: 'items' })).total;
    for (const [input, named] of [
      [{ displayName: '' }, 'displayName'],
      [{ displayName: 'a', stage: 'lost' }, 'stage'],
      [{ displayName: 'a', secret: 's' }, 'secret'],
    ]) {
      expect(await client.callTool({ name: 'create_work-items', arguments: input })).toMatchObject({
        isError: true,
        content: [{ text: expect.stringContaining(named) }],
      });
    }
    expect(await spent()).toBe(0);
    await use(client, 'create_work-items', ITEM);
    expect(await spent()).toBe(1);
  });

  test('a tool that is not listed for a key cannot be called with it', async () => {
    const client = await connect(await newKey(['work-items.read']));
    await expect(client.callTool({ name: 'create_work-items', arguments: ITEM })).rejects.toMatchObject({
      code: 403,
    });
    expect((await use(client, 'list_work-items')).data).toEqual([]);
  });

  test('a foreign Origin gets 403', async () => {
    const connecting = connect(await newKey(ALL), { Origin: 'https://elsewhere.example' });
    await expect(connecting).rejects.toMatchObject({ code: 403 });
  });
});
