import { withClient } from '../../lib/db/client';
import { benchKey, FEW_KEYS } from '../keys';
import { inProcess, load } from '../load';
import { LIMITED_KEY } from '../openkey';
import { type Contender, type Finding, takeTurns } from '../rounds';
import type { Servers } from '../servers';
import { startLimiters } from './cases';

const [PEER, FASTEST, OPENKEY] = ['Better Auth', 'Better Auth at its fastest', 'openkey'];

/** How many of 400 parallel requests get in with a key whose limit is 100. */
async function admittedOf400(url: string, key: string): Promise<number> {
  const send = async () => (await fetch(url, { headers: { 'X-API-Key': key } })).status;
  return (await Promise.all(Array.from({ length: 400 }, send))).filter((status) => status === 200).length;
}

/** Our routes beside an open route and beside the peers', over HTTP and in process. */
export async function besideThePeers(servers: Servers): Promise<Finding[]> {
  const settings = await servers.databaseWithKeys(FEW_KEYS + 1);
  const serviceKey = await servers.systemKey(settings, 'keys.verify');
  const limiters = await startLimiters(servers, settings);
  const theirs = await servers.peerSettings(settings.DATABASE_URL);

  const busy: Record<string, Contender> = {};
  const alone: Record<string, Contender> = {};
  const direct: Record<string, Contender> = {};
  for (const { limiter, url, env } of limiters) {
    busy[`${limiter}, verify route`] = load(`${url}/api/keys/verify`, { serviceKey });
    busy[`${limiter}, forward-auth`] = load(`${url}/api/keys/authorize?scopes=read`);
    busy[`${limiter}, open route`] = load(`${url}/api/health`);
    busy[`${limiter}, guarded route`] = load(`${url}/api/secure/ping`);
    alone[`${limiter}, forward-auth`] = load(`${url}/api/keys/authorize?scopes=read`, { connections: 1 });
    direct[limiter] = inProcess(await servers.plain('verifyKey', env));
  }
  let openkey = '';
  for (const [name, contender] of Object.entries({
    [PEER]: 'standard',
    [FASTEST]: 'fastest',
    [OPENKEY]: 'openkey',
  })) {
    const url = await servers.plain(contender, theirs);
    [busy[name], alone[name], direct[name]] = [load(url), load(url, { connections: 1 }), inProcess(url)];
    if (name === OPENKEY) openkey = url;
  }

  console.log('\n32 connections');
  // A server sits idle while the others have their turns, and whichever of its routes came first would pay for waking it.
  const loaded = await takeTurns(busy, { leadInSeconds: 1 });
  console.log('\nOne connection');
  const quiet = await takeTurns(alone, { seconds: 1, warmUpSeconds: 2 });
  console.log('\nIn process, 256 in flight');
  const called = await takeTurns(direct, { seconds: 1.5, warmUpSeconds: 6 });

  const limit = 'update eco_api_keys set rate_limit_per_minute = 100 where name = $1';
  await withClient(settings.DATABASE_URL, (client) => client.query(limit, [`Key ${FEW_KEYS}`]));
  const overspent = await admittedOf400(openkey, LIMITED_KEY);
  const findings: Finding[] = [
    { measure: 'Admitted of 400 at a limit of 100: openkey', values: [overspent] },
  ];
  for (const { limiter, url } of limiters) {
    const [auth, open] = [`${limiter}, forward-auth`, `${limiter}, open route`];
    const add = (measure: string, values: number[], target: Partial<Finding> = {}) =>
      findings.push({ measure: `${measure}: ${limiter}`, values, ...target });
    add('Forward-auth ÷ open route', loaded(auth, open), { atLeast: 3.5 });
    add('Verify route ÷ open route', loaded(`${limiter}, verify route`, open), { atLeast: 2.5 });
    add('Guarded ÷ open route', loaded(`${limiter}, guarded route`, open), { atLeast: 0.85 });
    add('Forward-auth ÷ Better Auth', loaded(auth, PEER), { atLeast: 6 });
    add('Its p50 at one connection ÷ Better Auth', quiet(auth, PEER, 'p50'), { atMost: 0.6 });
    add('In process ÷ Better Auth', called(limiter, PEER), { atLeast: 20 });
    add('Forward-auth ÷ Better Auth at its fastest', loaded(auth, FASTEST));
    add('Forward-auth ÷ openkey', loaded(auth, OPENKEY));
    const admitted = await admittedOf400(`${url}/api/keys/authorize`, benchKey(FEW_KEYS));
    add('Admitted of 400 at a limit of 100', [admitted], { atMost: 100 });
  }
  return findings;
}
