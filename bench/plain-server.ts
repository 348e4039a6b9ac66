import { randomInt } from 'node:crypto';
import { createServer } from 'node:http';
import { listen, LOOPBACK } from '../cli/system/ports';
import { sql, verifyKey, withKeyOwner } from '../lib/entries';
import { startBetterAuth } from './better-auth';
import { benchKey } from './keys';
import { startOpenKey } from './openkey';
import { percentile, type Sample } from './rounds';

// One contender on plain node:http. A request with a key is verified. One for /KEYS/SECONDS/CALLERS starts a turn
// of verifications with no HTTP, in this process, which stays warm.

type Verify = (key: string) => Promise<boolean>;

const CONTENDERS: Record<string, () => Verify | Promise<Verify>> = {
  verifyKey: () => async (key) => (await verifyKey(key)).valid,
  async withKeyOwner() {
    const verdict = await verifyKey(benchKey(0));
    return async () =>
      verdict.valid && (await withKeyOwner(verdict.key, (db) => sql`select`.execute(db))).rows.length === 1;
  },
  standard: () => startBetterAuth('standard'),
  fastest: () => startBetterAuth('fastest'),
  openkey: startOpenKey,
};

async function measure(verify: Verify, keys: number, seconds: number, callers: number): Promise<Sample> {
  const latencies: number[] = [];
  const start = performance.now();
  async function caller() {
    for (let began = start; began < start + seconds * 1000; began = performance.now()) {
      if (!(await verify(benchKey(randomInt(keys))))) throw new Error('A good key was refused');
      latencies.push(performance.now() - began);
    }
  }
  await Promise.all(Array.from({ length: callers }, caller));
  const rate = (latencies.length * 1000) / (performance.now() - start);
  return { rate, p50: percentile(latencies, 0.5), p99: percentile(latencies, 0.99) };
}

const verify = await CONTENDERS[process.argv[2] ?? '']?.();
if (!verify) throw new Error(`Name one of ${Object.keys(CONTENDERS).join(', ')}`);

const server = createServer(({ url = '', headers }, response) => {
  const key = headers['x-api-key'];
  const fail = (error: unknown) => response.writeHead(500).end(String(error));
  if (typeof key === 'string') {
    verify(key).then((valid) => response.writeHead(valid ? 200 : 429, { 'Content-Length': 0 }).end(), fail);
    return;
  }
  const [, keys = 0, seconds = 0, callers = 0] = url.split('/').map(Number);
  measure(verify, keys, seconds, callers).then((sample) => response.end(JSON.stringify(sample)), fail);
});
console.log(`ready at http://${LOOPBACK}:${await listen(server, 0)}`);
