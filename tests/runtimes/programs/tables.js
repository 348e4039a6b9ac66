import { createNexusKeys } from '@nexus/auth';

export const config = { tables: { tasks: { tenant: 'team_id', read: ['id', 'name'], write: ['name'] } } };

export const isForTables = (request) => new URL(request.url).pathname.startsWith('/v1/');

/** `api()`, which each host serves beside its example. It has a database of its own, to push the config to. */
export function openTables(databaseUrl, apiKeyEncryptionKey) {
  const nexus = createNexusKeys({ config, databaseUrl, apiKeyEncryptionKey });
  const routes = nexus.api({ basePath: '/v1', title: 'Tasks' });
  return { fetch: (request) => routes[request.method](request), close: () => nexus.close() };
}
