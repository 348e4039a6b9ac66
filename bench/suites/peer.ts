import path from 'node:path';
import { build } from 'esbuild';
import { PROJECT_ROOT } from '../../cli/paths';
import type { Env } from '../../scripts/processes';
import { load } from '../load';
import { type Contender, type Finding, type Sample, takeTurns } from '../rounds';
import type { Servers } from '../servers';
import { KEY_SETS, startLimiters } from './cases';

const [PEER, FASTEST] = ['Better Auth', 'Better Auth at its fastest'];

interface Entrant {
  name: string;
  route: string;
  inProcessUrl: string;
}

/** Bundled as the package is, so that neither contender pays for a TypeScript loader. */
async function bundleInProcess(): Promise<string> {
  const outfile = path.join(PROJECT_ROOT, 'node_modules', '.cache', 'in-process.mjs');
  const entryPoints = [path.join(PROJECT_ROOT, 'bench', 'in-process.ts')];
  await build({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm', packages: 'external' });
  return outfile;
}

const inProcess =
  (url: string, keys: number): Contender =>
  async (seconds) => {
    const response = await fetch(`${url}/${keys}/${seconds}`);
    if (!response.ok) throw new Error(await response.text());
    return (await response.json()) as Sample;
  };

/** Our routes beside an open route and beside Better Auth's, over HTTP and in process. */
export async function besideThePeer(servers: Servers): Promise<Finding[]> {
  const settings = await servers.databaseWithKeys();
  const limiters = await startLimiters(servers, settings);
  const peer = await servers.peer(settings.DATABASE_URL, await servers.redis());
  const serviceKey = await servers.systemKey(settings, 'keys.verify');

  const bundle = await bundleInProcess();
  const entrant = async (name: string, route: string, variant: string, env: Env) => ({
    name,
    route,
    inProcessUrl: (await servers.serve(bundle, [variant], env)).url,
  });
  const entrants = await Promise.all<Entrant>([
    ...limiters.map(({ limiter, url, env }) => entrant(limiter, `${url}/api/secure/ping`, 'ours', env)),
    entrant(PEER, `${peer.url}/api/guarded`, 'standard', peer.env),
    entrant(FASTEST, `${peer.url}/api/fastest`, 'fastest', peer.env),
  ]);
  const everyone = (make: (entrant: Entrant, keys: number) => Contender, among = entrants) =>
    Object.fromEntries(
      among.flatMap((entrant) =>
        KEY_SETS.map(({ set, keys }) => [`${entrant.name}, ${set}`, make(entrant, keys)]),
      ),
    );

  const routes: Record<string, Contender> = {};
  for (const { limiter, url } of limiters) {
    routes[`${limiter}, verify route`] = load(`${url}/api/keys/verify`, { serviceKey });
    routes[`${limiter}, forward-auth`] = load(`${url}/api/keys/authorize?scopes=read`);
    routes[`${limiter}, open route`] = load(`${url}/api/health`);
    Object.assign(
      routes,
      everyone(
        ({ route }, keys) => load(route, { keys }),
        entrants.filter(({ name }) => name === limiter),
      ),
    );
  }
  Object.assign(
    routes,
    everyone(({ route }, keys) => load(route, { keys }), entrants.slice(limiters.length)),
  );
  routes[`${PEER}, open route`] = load(`${peer.url}/api/open`);

  console.log('\n32 connections');
  const busy = await takeTurns(routes);
  console.log('\nOne connection');
  const alone = await takeTurns(
    everyone(({ route }, keys) => load(route, { keys, connections: 1 })),
    // The servers are warm by now.
    { seconds: 1, warmUpSeconds: 2 },
  );
  console.log('\nIn process, 256 in flight');
  const direct = await takeTurns(
    everyone(({ inProcessUrl }, keys) => inProcess(inProcessUrl, keys)),
    { seconds: 1.5 },
  );

  const cases = limiters.flatMap(({ limiter }) =>
    KEY_SETS.map(({ set }) => ({ limiter, set, ours: `${limiter}, ${set}` })),
  );
  const each = (
    measure: string,
    target: Partial<Finding>,
    values: (one: (typeof cases)[number]) => number[],
  ) => cases.map((one) => ({ measure: `${measure}: ${one.ours}`, values: values(one), ...target }));
  return [
    ...each('Guarded ÷ open route', { atLeast: 0.8 }, ({ ours, limiter }) =>
      busy(ours, `${limiter}, open route`),
    ),
    ...each('Guarded ÷ Better Auth', { atLeast: 3 }, ({ ours, set }) => busy(ours, `${PEER}, ${set}`)),
    ...each('Open route ÷ Better Auth', {}, ({ limiter, set }) =>
      busy(`${limiter}, open route`, `${PEER}, ${set}`),
    ),
    ...each('Guarded ÷ Better Auth at its fastest', {}, ({ ours, set }) => busy(ours, `${FASTEST}, ${set}`)),
    ...each('In process ÷ Better Auth', { atLeast: 20 }, ({ ours, set }) => direct(ours, `${PEER}, ${set}`)),
    ...each('p50 alone ÷ Better Auth', { atMost: 1 }, ({ ours, set }) =>
      alone(ours, `${PEER}, ${set}`, 'p50'),
    ),
    ...limiters.flatMap(({ limiter }) =>
      ['verify route', 'forward-auth'].map((route) => ({
        measure: `${route} ÷ open route: ${limiter}`,
        values: busy(`${limiter}, ${route}`, `${limiter}, open route`),
        atLeast: 0.6,
      })),
    ),
  ];
}
