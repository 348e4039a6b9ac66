import type { DeclaredTable } from '../api/config/table-entry';
import { inFlight } from '../platform/concurrency/in-flight';
import { checkOptions } from '../verdict/guard/options';
import type { Instance } from '../platform/instance/instance';
import { apiOptions, type ApiOptions, type CheckedApiOptions } from '../api/endpoints/options';
import type { LazyPeople } from './lazy-people';

/** What `api` gives, to be exported from one optional catch-all route. */
export type ApiRoutes = Record<
  'GET' | 'POST' | 'PATCH' | 'DELETE' | 'OPTIONS',
  (request: Request) => Promise<Response>
>;

async function loadRouter(
  instance: Instance,
  people: LazyPeople,
  tables: DeclaredTable[],
  options: CheckedApiOptions,
) {
  const [{ apiRouter }, { tableEndpoints }] = await Promise.all([
    import('../api/endpoints/router'),
    import('../api/rows/endpoints'),
  ]);
  return apiRouter(instance, tableEndpoints(instance, await people(), tables), options);
}

/** The config's tables as routes. All their code is loaded by the first request. */
export function mountApi(
  instance: Instance,
  people: LazyPeople,
  tables: DeclaredTable[] | undefined,
  given: ApiOptions,
): ApiRoutes {
  const options = checkOptions('api', apiOptions, given);
  if (!tables) throw new TypeError("api: it serves a config's tables. Use createNexusKeys({ config })");
  if (options.mcp && tables.some(({ name }) => name === 'mcp'))
    throw new TypeError('api: a table named mcp would hide the MCP route. Give its entry another name');
  let router: Promise<ApiRoutes['GET']> | undefined;
  const handle = (request: Request): Promise<Response> => {
    router ??= loadRouter(instance, people, tables, options);
    return inFlight(instance).track(router.then((route) => route(request)));
  };
  return { GET: handle, POST: handle, PATCH: handle, DELETE: handle, OPTIONS: handle };
}
