import { withClient } from '../../lib/platform/db/client';
import { benchKey, FEW_KEYS } from '../keys';
import { inProcess, load } from '../load';
import { LIMITED_KEY } from '../openkey';
import { type Contender, type Finding, ROUNDS, takeTurns } from '../rounds';
import type { Servers } from '../servers';
import { startLimiters } from './cases';

const [PEER, FASTEST, OPENKEY] = ['Better Auth', 'Better Auth at its fastest', 'openkey'];
const QUICK_ROUNDS = 5;

const WAYS = {
  // A server sits idle while the others have their turns, and whichever of its routes came first would pay for waking it.
  busy: { title: '32 connections', leadInSeconds: 1 },
  alone: { title: 'One connection', seconds: 1, warmUpSeconds: 2 },
  direct: { title: 'In process, 256 in flight', seconds: 1.5, warmUpSeconds: 6 },
};
type Way = keyof typeof WAYS;

interface Ratio extends Omit<Finding, 'values'> {
  way: Way;
  of: [ours: string, theirs: string];
  headline?: boolean;
}

function ratiosOf(limiter: 'Postgres' | 'Redis'): Ratio[] {
  const own = (route: string) => `${limiter}, ${route}`;
  const [auth, open, headline] = [own('forward-auth'), own('open route'), limiter === 'Postgres'];
  const ratio = (measure: string, ours: string, theirs: string, rest: Partial<Ratio> = {}): Ratio => ({
    measure: `${measure}: ${limiter}`,
    way: 'busy',
    of: [ours, theirs],
    ...rest,
  });
  return [
    ratio('Forward-auth ÷ open route', auth, open, { atLeast: 3.5, headline }),
    ratio('Verify route ÷ open route', own('verify route'), open, { atLeast: 2.5 }),
    ratio('Guarded ÷ open route', own('guarded route'), open, { atLeast: 0.85, headline }),
    ratio('Forward-auth ÷ Better Auth', auth, PEER, { atLeast: 6, headline }),
    ratio('Its p50 at one connection ÷ Better Auth', auth, PEER, { way: 'alone', atMost: 0.6 }),
    ratio('In process ÷ Better Auth', limiter, PEER, { way: 'direct', atLeast: 30, headline }),
    ratio('Forward-auth ÷ Better Auth at its fastest', auth, FASTEST),
    ratio('Forward-auth ÷ openkey', auth, OPENKEY, { atLeast: 0.85, headline }),
    limiter === 'Postgres'
      ? ratio('Guarded ÷ open route, one key', own('guarded route, one key'), open, { atLeast: 0.9 })
      : ratio('Forward-auth ÷ that without', auth, 'Postgres, forward-auth', { atLeast: 1, headline: true }),
  ];
}

/** How many of 400 parallel requests get in with a key whose limit is 100. */
async function admittedOf400(url: string, key: string): Promise<number> {
  const send = async () => (await fetch(url, { headers: { 'X-API-Key': key } })).status;
  return (await Promise.all(Array.from({ length: 400 }, send))).filter((status) => status === 200).length;
}

async function startContenders(servers: Servers) {
  const settings = await servers.databaseWithKeys(FEW_KEYS + 1);
  const limit = 'update eco_api_keys set rate_limit_per_minute = 100 where name = $1';
  await withClient(settings.DATABASE_URL, (client) => client.query(limit, [`Key ${FEW_KEYS}`]));
  const serviceKey = await servers.systemKey(settings, 'keys.verify');
  const limiters = await startLimiters(servers, settings);
  const theirs = await servers.peerSettings(settings.DATABASE_URL);

  const ways: Record<Way, Record<string, Contender>> = { busy: {}, alone: {}, direct: {} };
  const { busy, alone, direct } = ways;
  const limited: Record<string, [url: string, key: string]> = {};
  for (const { limiter, url, env } of limiters) {
    busy[`${limiter}, verify route`] = load(`${url}/api/keys/verify`, { serviceKey });
    busy[`${limiter}, forward-auth`] = load(`${url}/api/keys/authorize?scopes=read`);
    busy[`${limiter}, guarded route, one key`] = load(`${url}/api/secure/ping`, { keys: 1 });
    busy[`${limiter}, open route`] = load(`${url}/api/health`);
    busy[`${limiter}, guarded route`] = load(`${url}/api/secure/ping`);
    alone[`${limiter}, forward-auth`] = load(`${url}/api/keys/authorize?scopes=read`, { connections: 1 });
    direct[limiter] = inProcess(await servers.plain('verifyKey', env));
    limited[limiter] = [`${url}/api/keys/authorize`, benchKey(FEW_KEYS)];
  }
  for (const [name, contender] of Object.entries({
    [PEER]: 'standard',
    [FASTEST]: 'fastest',
    [OPENKEY]: 'openkey',
  })) {
    const url = await servers.plain(contender, theirs);
    [busy[name], alone[name], direct[name]] = [load(url), load(url, { connections: 1 }), inProcess(url)];
    if (name === OPENKEY) limited[name] = [url, LIMITED_KEY];
  }
  return { ways, limited };
}

/** Runs the contenders that some ratios need. */
async function compare(servers: Servers, ratios: Ratio[], rounds: number): Promise<Finding[]> {
  const { ways, limited } = await startContenders(servers);
  const findings: Finding[] = [];
  for (const way of new Set(ratios.map((ratio) => ratio.way))) {
    console.log(`\n${WAYS[way].title}`);
    const wanted = ratios.filter((ratio) => ratio.way === way);
    const needed = Object.entries(ways[way]).filter(([name]) => wanted.some(({ of }) => of.includes(name)));
    const ratioOf = await takeTurns(Object.fromEntries(needed), { ...WAYS[way], rounds });
    for (const ratio of wanted)
      findings.push({ ...ratio, values: ratioOf(...ratio.of, way === 'alone' ? 'p50' : 'rate') });
  }
  for (const [name, [url, key]] of Object.entries(limited)) {
    const [values, atMost] = [[await admittedOf400(url, key)], name === OPENKEY ? undefined : 100];
    findings.push({ measure: `Admitted of 400 at a limit of 100: ${name}`, values, atMost });
  }
  return findings;
}

const RATIOS = [...ratiosOf('Postgres'), ...ratiosOf('Redis')];

/** Our routes beside an open route and beside the peers', over HTTP and in process. */
export const besideThePeers = (servers: Servers) => compare(servers, RATIOS, ROUNDS);

/** The headline ratios by the same method, in fewer rounds. */
export const quick = (servers: Servers) =>
  compare(
    servers,
    RATIOS.filter((ratio) => ratio.headline),
    QUICK_ROUNDS,
  );
