import { setTimeout as sleep } from 'node:timers/promises';
import { FEW_KEYS } from '../keys';
import { inProcess, load } from '../load';
import { startDelayingRelay } from '../relay';
import type { Contender, Finding } from '../rounds';
import type { Servers } from '../servers';
import { databaseWithPlan } from './cases';

const DELAY_MS = 100;
const ROUNDS = 3;

/** Round trips to a Postgres that is far away: the median request's time ÷ that of one trip. */
export async function trips(servers: Servers): Promise<Finding[]> {
  const near = await databaseWithPlan(servers);
  const serviceKey = await servers.systemKey(near, 'keys.verify');
  const peer = await servers.peerSettings(near.DATABASE_URL);
  const delay = { ms: 0 };
  const far = { ...near, DATABASE_URL: await startDelayingRelay(near.DATABASE_URL, delay) };
  const PEER_DATABASE_URL = await startDelayingRelay(peer.PEER_DATABASE_URL, delay);

  const { url } = await servers.instance(far);
  const theirs = await servers.plain('standard', { ...peer, PEER_DATABASE_URL });
  const verifyKey = await servers.plain('verifyKey', far);
  const withKeyOwner = await servers.plain('withKeyOwner', far);
  const planned = (path: string, connections: number, options = {}) =>
    load(url + path, { firstKey: FEW_KEYS, connections, ...options });
  const cases: [measure: string, run: Contender, atMost?: number][] = [
    ['guarded route', planned('/api/secure/ping', 1), 2],
    ['guarded route, 16 clients', planned('/api/secure/ping', 16), 2.5],
    ['forward-auth', planned('/api/keys/authorize', 1), 1],
    ['forward-auth, 16 clients', planned('/api/keys/authorize', 16)],
    ['verify route', planned('/api/keys/verify', 1, { serviceKey }), 2],
    ['verifyKey', inProcess(verifyKey, { callers: 1 }), 1],
    ['withKeyOwner with one query', inProcess(withKeyOwner, { callers: 1 }), 3],
    ['Better Auth', load(theirs, { connections: 1 })],
    ['Better Auth, 16 clients', load(theirs, { connections: 16 })],
  ];

  // So that each process has seen every key.
  await planned('/api/keys/authorize', 32)(5);
  await inProcess(verifyKey)(3);
  delay.ms = DELAY_MS;
  const findings = [];
  for (const [measure, run, atMost] of cases) {
    const values = [];
    for (let round = 0; round < ROUNDS; round++) {
      const trips = (await run(3)).p50 / DELAY_MS;
      // A lone request waits for no other, so what is left over is its own few milliseconds of work.
      values.push(measure.endsWith('clients') ? trips : Math.round(trips));
      await sleep(5 * DELAY_MS);
    }
    findings.push({ measure: `Round trips: ${measure}`, values, atMost });
  }
  return findings;
}
