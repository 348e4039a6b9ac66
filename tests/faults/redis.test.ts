import { Redis } from 'ioredis';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../cli/system/ports';
import {
  createKey,
  inParallel,
  ping,
  shared,
  signUpAdmin,
  startInstance,
  startRedis,
  statusesOf,
  waitFor,
} from '../support';
import { expectNoSecrets } from '../support/secrets';

// The tests follow one Redis through its life, in order.
const LIMIT = 20;

let port, redis, instances, admin;
const issued = [];
beforeAll(async () => {
  port = await freePort();
  [admin, ...instances] = await Promise.all([
    signUpAdmin(),
    ...[1, 2].map(() => startInstance({ REDIS_URL: `redis://127.0.0.1:${port}` })),
  ]);
});
afterAll(() => Promise.all([...instances, redis].map((server) => server?.stop())));

async function newKey(rate_limit_per_minute = LIMIT) {
  issued.push(await createKey(admin, { owner: 'system', rate_limit_per_minute }));
  return issued.at(-1);
}

/** Sends three times the limit, over both instances at once. */
const burst = (key) => statusesOf(inParallel(3 * LIMIT, (nth) => ping(key, instances[nth % 2].url)));
const ONE_ALLOWANCE = { 200: LIMIT, 429: 2 * LIMIT };
const NOTHING = { 429: 3 * LIMIT };

async function command(...args) {
  const client = new Redis(redis.url);
  return client.call(...args).finally(() => client.disconnect());
}

/** Sends traffic until each instance is seen to count it in Redis. */
async function untilRedisCounts() {
  for (const { url } of instances) {
    const key = await newKey(1_000_000);
    await waitFor(
      async () => (await ping(key, url)) && command('exists', `nexus:rate:${key.id}`),
      'Redis to be used again',
    );
  }
}

test('absent at the start: Postgres limits exactly, and Redis is taken up when it appears', async () => {
  expect(await burst(await newKey())).toEqual(ONE_ALLOWANCE);
  redis = await startRedis({ port });
  await untilRedisCounts();
});

test('frozen: the switch admits one more allowance at most, switching again none, and no stale command runs', async () => {
  const [spent, fresh] = [await newKey(), await newKey()];
  expect(await burst(spent)).toEqual(ONE_ALLOWANCE);
  onTestFinished(() => redis.kill('SIGCONT'));

  for (const expected of [ONE_ALLOWANCE, NOTHING]) {
    redis.kill('SIGSTOP');
    expect(await burst(fresh)).toEqual(expected);
    expect(await burst(spent)).toEqual(expected);
    redis.kill('SIGCONT');
    await untilRedisCounts();
    expect(await burst(spent)).toEqual(NOTHING);
  }
  // Its requests were in Redis's socket when it woke, and were counted in Postgres.
  expect(await command('exists', `nexus:rate:${fresh.id}`)).toBe(0);
});

test('flushed: one more allowance at most, though the script is gone too', async () => {
  const key = await newKey();
  expect(await burst(key)).toEqual(ONE_ALLOWANCE);
  await command('flushall');
  await command('script', 'flush');
  expect(await burst(key)).toEqual(ONE_ALLOWANCE);
  expect(await burst(key)).toEqual(NOTHING);
});

test('out of memory: Postgres limits until Redis can write again', async () => {
  await command('config', 'set', 'maxmemory', '1');
  expect(await burst(await newKey())).toEqual(ONE_ALLOWANCE);
  await command('config', 'set', 'maxmemory', '0');
  await untilRedisCounts();
});

test('stopped and restarted empty: one allowance for each store, and nothing is replayed', async () => {
  const key = await newKey();
  expect(await burst(key)).toEqual(ONE_ALLOWANCE);
  redis.kill();
  await redis.exited;
  expect([await burst(key), await burst(key)]).toEqual([ONE_ALLOWANCE, NOTHING]);

  redis = await startRedis({ port });
  await untilRedisCounts();
  expect(await command('exists', `nexus:rate:${key.id}`)).toBe(0);
  expect([await burst(key), await burst(key)]).toEqual([ONE_ALLOWANCE, NOTHING]);
});

test('after all that, no secret is in the database, Redis or any output', () =>
  expectNoSecrets(
    issued,
    shared.env,
    instances.map((instance) => instance.output()),
    redis.url,
  ));
