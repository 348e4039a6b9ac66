import { z } from 'zod';
import type { DeclaredTable } from '../app-config/check';
import { inFlight } from '../concurrency/in-flight';
import { checkOptions } from '../guard/options';
import { originsField } from '../http/cors';
import type { Instance } from '../instance/instance';

export interface ApiOptions {
  /** Where the route is mounted, such as `/api/v1`. */
  basePath: string;
  /** The API's name, in its document and to MCP clients. */
  title?: string;
  /** The origins whose pages may call it, or `*`. */
  cors?: readonly string[];
  /** Serves the tables as MCP tools too, at `/mcp`. */
  mcp?: boolean;
}

export type ApiRoutes = Record<
  'GET' | 'POST' | 'PATCH' | 'DELETE' | 'OPTIONS',
  (request: Request) => Promise<Response>
>;

const apiOptions = z.strictObject({
  basePath: z
    .string()
    .regex(/^\/[^?#]*$/, 'must be a path like /api/v1')
    .transform((path) => path.replace(/\/+$/, '')),
  title: z.string().min(1).default('API'),
  cors: originsField.optional(),
  mcp: z.boolean().default(false),
});

export type CheckedApiOptions = z.output<typeof apiOptions>;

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
    router ??= import('./router').then(({ tablesRouter }) => tablesRouter(instance, tables ?? [], options));
    return inFlight(instance).track(router.then((route) => route(request)));
  }
  return { GET: handle, POST: handle, PATCH: handle, DELETE: handle, OPTIONS: handle };
}
