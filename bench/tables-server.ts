import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { createClient, type WebSocketLikeConstructor } from '@supabase/supabase-js';
import WebSocket from 'ws';
import { listen, LOOPBACK } from '../cli/system/ports';
import { createNexusKeys } from '../lib/entries';
import { PEOPLE_CONFIG } from './people-config';
import { PAGE_SIZE, TABLES_CONFIG } from './tables-config';

// One way to serve a table, on plain node:http. `api` and `supabase-js` have the same keys, role and policies.

type Route = (request: Request) => Promise<Response>;

const nexus = createNexusKeys({ config: TABLES_CONFIG });
const { SUPABASE_URL = '', SUPABASE_PUBLISHABLE_KEY = '' } = process.env;

/** Management, on the instance whose pool the tables' traffic is in. */
async function revokeNewKey(): Promise<Response> {
  const { id } = await nexus.admin.keys.create({
    owner: 'tenant:revoked',
    name: crypto.randomUUID(),
    scopes: [],
  });
  return Response.json(await nexus.admin.keys.revoke({ key_id: id }));
}

const CONTENDERS: Record<string, () => Route> = {
  api() {
    const routes = nexus.api({ basePath: '/v1', title: 'Benchmark' });
    return (request) =>
      request.url.endsWith('/revoke')
        ? revokeNewKey()
        : routes[request.method as keyof typeof routes](request);
  },
  people() {
    const routes = createNexusKeys({ config: PEOPLE_CONFIG }).api({ basePath: '/v1', title: 'Benchmark' });
    return routes.GET;
  },
  'supabase-js': () =>
    nexus.requireScopes(['tasks.read'])(async (_request, key) => {
      const supabase = createClient(SUPABASE_URL, SUPABASE_PUBLISHABLE_KEY, {
        accessToken: () => nexus.accessTokenFor(key),
        realtime: { transport: WebSocket as unknown as WebSocketLikeConstructor },
      });
      const columns = TABLES_CONFIG.tables.tasks.read.join();
      const { data } = await supabase
        .from('tasks')
        .select(columns)
        .order('id')
        .limit(PAGE_SIZE)
        .throwOnError();
      return Response.json({ data });
    }),
};

const route = CONTENDERS[process.argv[2] ?? '']?.();
if (!route) throw new Error(`Name one of ${Object.keys(CONTENDERS).join(', ')}`);

const listener = getRequestListener((request) => route(request), { overrideGlobalObjects: false });
const server = createServer((request, response) => void listener(request, response));
console.log(`ready at http://${LOOPBACK}:${await listen(server, 0)}`);
