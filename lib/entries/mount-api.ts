import type { DeclaredTable } from '../api/config/check';
import { inFlight } from '../platform/concurrency/in-flight';
import { checkOptions } from '../verdict/guard/options';
import type { Instance } from '../platform/instance/instance';
import { apiOptions, type ApiOptions } from '../api/endpoints/options';

export type ApiRoutes = Record<
  'GET' | 'POST' | 'PATCH' | 'DELETE' | 'OPTIONS',
  (request: Request) => Promise<Response>
>;

/** The config's tables as routes. All their code is loaded by the first request. */
export function mountApi(
  instance: Instance,
  tables: DeclaredTable[] | undefined,
  given: ApiOptions,
): ApiRoutes {
  const options = checkOptions('api', apiOptions, given);
  if (!tables) throw new TypeError("api: it serves a config's tables. Use createNexusKeys({ config })");
  if (options.mcp && tables.some(({ name }) => name === 'mcp'))
    throw new TypeError('api: a table named mcp would hide the MCP route. Give its entry another name');
  let router: Promise<ApiRoutes['GET']> | undefined;
  function handle(request: Request): Promise<Response> {
    router ??= import('../api/endpoints/router').then(({ tablesRouter }) => tablesRouter(instance, tables ?? [], options));
    return inFlight(instance).track(router.then((route) => route(request)));
  }
  return { GET: handle, POST: handle, PATCH: handle, DELETE: handle, OPTIONS: handle };
}
