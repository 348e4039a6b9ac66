import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { apiOptions } from '../../lib/api/endpoints/options';
import { apiRouter } from '../../lib/api/endpoints/router';
import { instanceOf } from '../../lib/entries/instance-of';
import { startRelay } from '../support/relay';
import { apiClient, startTables } from '../support/tables';

const NAMES = Array.from({ length: 12 }, (_, nth) => `table_${nth}`);
const create = (name) => `
  create table ${name} (id serial primary key, team_id text, name text);
  alter table ${name} enable row level security;`;
const CONFIG = {
  scopes: { greet: 'Greet somebody' },
  tables: Object.fromEntries(NAMES.map((name) => [name, { tenant: 'team_id', read: ['id', 'name'] }])),
};

let app;
beforeAll(async () => {
  app = await startTables(NAMES.map(create).join(''), CONFIG);
});
afterAll(() => app.stop());

test("all of a config's tables are read from the catalogue in one round trip", async () => {
  const relay = await startRelay(app.env.DATABASE_URL);
  const { nexus, clientFor } = app.open({ databaseUrl: relay.url });
  onTestFinished(() => nexus.close().then(relay.stop));
  const api = clientFor((await app.customer()).key);

  const [document, ...lists] = await Promise.all(
    ['openapi.json', ...NAMES].map((path) => api('GET', `/${path}`)),
  );
  expect(Object.keys(document.body.paths)).toHaveLength(2 * NAMES.length);
  expect(lists.map(({ status }) => status)).toEqual(NAMES.map(() => 200));
  expect(relay.sent.filter((write) => write.includes('pg_attribute'))).toHaveLength(1);
});

const text = { type: 'string' };
const GREET_SCHEMAS = {
  summary: 'Greet somebody',
  group: { name: 'greetings', description: 'Greetings', comment: null },
  path: [{ name: 'who', description: 'Whom to greet', schema: text }],
  query: [],
  body: { name: 'Greeting', schema: { type: 'object', properties: { word: text }, required: ['word'] } },
  takesIdempotencyKey: false,
  result: { description: 'The greeting', schema: { type: 'object', properties: { said: text } } },
  named: {},
  failures: {},
};
const greet = {
  name: 'greet',
  route: { method: 'POST', path: '/people/{who}/greet', takes: 'body', status: 200 },
  rules: { scopes: ['greet'], owner: 'tenant', refusalFor: async () => undefined },
  schemas: async () => GREET_SCHEMAS,
  run: async ({ path, body }) => ({ json: JSON.stringify({ said: `${body.word}, ${path.who}` }) }),
};

test("an endpoint that is no table's is a route, an entry of the document and a tool, under its own rules", async () => {
  const serve = apiRouter(instanceOf(app.nexus), [greet], apiOptions.parse({ basePath: '/v1', mcp: true }));
  const clientWith = async (scopes) =>
    apiClient(serve, 'https://app.example.com/v1', (await app.customer({ scopes, name: randomUUID() })).key);
  const [allowed, refused] = [await clientWith(['greet']), await clientWith(['table_0.read'])];

  expect((await allowed('POST', '/people/a%20b/greet', { word: 'Hello' })).body).toEqual({
    said: 'Hello, a b',
  });
  expect((await allowed.tool('greet', { who: 'a b', word: 'Hello' })).body).toEqual({ said: 'Hello, a b' });
  expect((await allowed('GET', '/openapi.json')).body.paths['/people/{who}/greet'].post).toMatchObject({
    operationId: 'greet',
    summary: 'Greet somebody',
  });
  expect((await refused('POST', '/people/a/greet', { word: 'Hello' })).status).toBe(403);
  expect((await refused.tool('greet', { who: 'a', word: 'Hello' })).status).toBe(403);
});
