import path from 'node:path';
import { build } from 'esbuild';
import { PROJECT_ROOT } from '../../cli/paths';
import type { Env } from '../../scripts/processes';
import { load } from '../load';
import { type Contender, type Finding, type Sample, takeTurns } from '../rounds';
import type { Servers } from '../servers';
import { KEY_SETS, startLimiters } from './cases';

const [PEER, FASTEST] = ['Better Auth', 'Better Auth at its fastest'];

/** Bundled as the package is, so that neither contender pays for a TypeScript loader. */
async function bundleInProcess(): Promise<string> {
  const outfile = path.join(PROJECT_ROOT, 'node_modules', '.cache', 'in-process.mjs');
  const entryPoints = [path.join(PROJECT_ROOT, 'bench', 'in-process.ts')];
  await build({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm', packages: 'external' });
  return outfile;
}

/** Our routes beside an open route and beside Better Auth's, over HTTP and in process. */
export async function besideThePeer(servers: Servers): Promise<Finding[]> {
  const settings = await servers.databaseWithKeys();
  const limiters = await startLimiters(servers, settings);
  const peer = await servers.peer(settings.DATABASE_URL, await servers.redis());
  const serviceKey = await servers.systemKey(settings, 'keys.verify');

  const bundle = await bundleInProcess();
  const entrants = [
    ...limiters.map(({ limiter, url, env }) => ({
      name: limiter,
      route: `${url}/api/secure/ping`,
      variant: 'ours',
      env,
    })),
    { name: PEER, route: `${peer.url}/api/guarded`, variant: 'standard', env: peer.env },
    { name: FASTEST, route: `${peer.url}/api/fastest`, variant: 'fastest', env: peer.env },
  ];
  const everyone = (
    make: (entrant: (typeof entrants)[number], keys: number) => Contender,
    among = entrants,
  ) =>
    Object.fromEntries(
      among.flatMap((entrant) =>
        KEY_SETS.map(({ set, keys }) => [`${entrant.name}, ${set}`, make(entrant, keys)]),
      ),
    );
  const inProcess =
    (variant: string, keys: number, env: Env): Contender =>
    async (seconds) => {
      const { code, stdout, output } = await servers.run(bundle, [variant, `${keys}`, `${seconds}`], env)
        .exited;
      if (code !== 0) throw new Error(output);
      return JSON.parse(stdout) as Sample;
    };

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
    1,
  );
  console.log('\nIn process, 256 in flight');
  const direct = await takeTurns(
    everyone(({ variant, env }, keys) => inProcess(variant, keys, env)),
    1.5,
    0.1,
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
