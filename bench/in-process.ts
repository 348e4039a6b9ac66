import { randomInt } from 'node:crypto';
import { verifyKey } from '../lib/verify';
import { benchKey } from './keys';
import { createPeer } from './peer/auth';
import { percentile } from './rounds';

// One turn of verifications with no HTTP, in a process of its own. It prints a Sample.

const IN_FLIGHT = 256;
const WARM_UP_SECONDS = 1;

const [contender, keys, seconds] = process.argv.slice(2);
const peer = contender === 'standard' || contender === 'fastest' ? createPeer(contender) : undefined;
const verify = (key: string) => (peer ? peer.api.verifyApiKey({ body: { key } }) : verifyKey(key));

async function measure(duration: number) {
  const latencies: number[] = [];
  const start = performance.now();
  async function caller() {
    for (let began = start; began < start + duration * 1000; began = performance.now()) {
      if (!(await verify(benchKey(randomInt(Number(keys))))).valid) throw new Error('A good key was refused');
      latencies.push(performance.now() - began);
    }
  }
  await Promise.all(Array.from({ length: IN_FLIGHT }, caller));
  const rate = (latencies.length * 1000) / (performance.now() - start);
  return { rate, p50: percentile(latencies, 0.5), p99: percentile(latencies, 0.99) };
}

await measure(WARM_UP_SECONDS);
console.log(JSON.stringify(await measure(Number(seconds))));
process.exit(0);
