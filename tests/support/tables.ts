import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { push } from '../../cli/push/push';
import { checkConfig } from '../../lib/api/config/check';
import { PROJECT_ROOT } from '../../cli/paths';
import { launch } from '../../scripts/processes';
import { startDatabase } from './database';
import { bundleOn } from './releases';

export const pushConfig = (databaseUrl: string, config) =>
  push(databaseUrl, { file: 'config', config: checkConfig(config, 'config') }, () => undefined);

/** Calls an API with a key. `send` takes a Request, as a route or `fetch` does. */
export function apiClient(send, baseUrl: string, key: string) {
  async function call(method, path, body?, headers = {}) {
    const init = {
      method,
      headers: { 'X-API-Key': key, ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    };
    const response = await send(new Request(baseUrl + path, init));
    const text = await response.text();
    return { status: response.status, headers: response.headers, text, body: text && JSON.parse(text) };
  }
  /** Calls an MCP tool. Its `body` is the tool's own answer, if it gave one. */
  call.tool = async (name, args = {}) => {
    const params = `{"name":"${name}","arguments":${typeof args === 'string' ? args : JSON.stringify(args)}}`;
    const answer = await call(
      'POST',
      '/mcp',
      `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":${params}}`,
    );
    const { content, isError = false } = answer.body.result ?? {};
    return content ? { ...answer, isError, body: JSON.parse(content[0].text) } : answer;
  };
  return call;
}

const SERVER = `
  import { serve } from '@hono/node-server';
  import { createNexusKeys } from './lib/entries';
  const nexus = createNexusKeys({ config: JSON.parse(process.env.CONFIG), rateLimitPerMinute: 1e6 });
  const routes = nexus.api({ basePath: '/v1', mcp: true });
  const options = { hostname: '127.0.0.1', port: 0, overrideGlobalObjects: false };
  serve({ fetch: (request) => routes[request.method](request), ...options }, ({ port }) => console.log('ready at ' + port));`;

let bundled;

/** A config's API in a process of its own. */
export async function launchApi(env, config, nodeOptions: string[] = []) {
  const bundle = await (bundled ??= bundleOn(PROJECT_ROOT, SERVER));
  const server = launch(process.execPath, [...nodeOptions, bundle], {
    env: { ...env, CONFIG: JSON.stringify(config) },
  });
  const [, port] = await server.waitForOutput(/ready at (\d+)\n/);
  return { ...server, clientFor: (key) => apiClient(fetch, `http://127.0.0.1:${port}/v1`, key) };
}

/** A database with an app's tables and its config pushed. `open` gives an instance with its API as a function. */
export async function startTables(schema: string, config, given?) {
  const database = given ?? (await startDatabase('grant-all'));
  const { DATABASE_URL: databaseUrl, API_KEY_ENCRYPTION_KEY: apiKeyEncryptionKey } = database.env;
  await database.sql(schema);
  await pushConfig(databaseUrl, config);
  const instances = [];

  function open(options = {}, apiOptions = {}) {
    const errors = [];
    const logger = { debug() {}, info() {}, warn() {}, error: ({ err }) => errors.push(err) };
    const nexus = createNexusKeys({
      config,
      databaseUrl,
      apiKeyEncryptionKey,
      logger,
      rateLimitPerMinute: 1e6,
      ...options,
    });
    instances.push(nexus);
    const routes = nexus.api({ basePath: '/v1', ...apiOptions });
    const send = (request) => (routes[request.method] ?? routes.GET)(request);
    const clientFor = (key) => apiClient(send, 'https://app.example.com/v1', key);
    return { nexus, clientFor, errors, send };
  }

  const first = open({}, { mcp: true });
  const allScopes = checkConfig(config, 'config').scopes.map(({ name }) => name);
  /** A key with every scope, of a new tenant unless it is given an owner. */
  async function customer({ owner = `tenant:${randomUUID()}`, ...fields } = {}) {
    const { key } = await first.nexus.admin.keys.create({
      owner,
      name: randomUUID(),
      scopes: allScopes,
      ...fields,
    });
    return { key, owner, id: owner.replace(/^\w+:/, ''), api: first.clientFor(key) };
  }

  async function stop() {
    await Promise.all(instances.map((nexus) => nexus.close()));
    await database.stop();
  }
  return { ...database, ...first, open, customer, stop };
}
