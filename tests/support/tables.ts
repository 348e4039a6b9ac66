import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { push } from '../../cli/push/push';
import { checkConfig } from '../../lib/app-config/check';
import { startDatabase } from './database';

/** A database with an app's tables and its config pushed. `open` gives an instance with its API as a function. */
export async function startTables(schema: string, config) {
  const database = await startDatabase('grant-all');
  const { DATABASE_URL: databaseUrl, API_KEY_ENCRYPTION_KEY: apiKeyEncryptionKey } = database.env;
  await database.sql(schema);
  await push(databaseUrl, { file: 'config', config: checkConfig(config, 'config') }, () => undefined);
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
    const clientFor =
      (key) =>
      async (method, path, body?, headers = {}) => {
        const init = {
          method,
          headers: { 'X-API-Key': key, ...headers },
          body: typeof body === 'string' ? body : JSON.stringify(body),
        };
        const response = await (routes[method] ?? routes.GET)(
          new Request(`https://app.example.com/v1${path}`, init),
        );
        const text = await response.text();
        return { status: response.status, headers: response.headers, text, body: text && JSON.parse(text) };
      };
    return { nexus, clientFor, errors };
  }

  const first = open();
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
