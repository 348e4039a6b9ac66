import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Cleanup } from '../../cli/system/cleanup';
import { RedisLimiter } from '../../lib/verdict/limits/redis';
import { startRedisCluster } from '../../scripts/redis';
import { createKey, inParallel, ping, signUpAdmin, startInstance, statusesOf } from '../support';
import { limiterSuite } from '../support/limiter-suite';
import { raceOneOwner } from '../support/plans';

let nodes;
const cleanup = new Cleanup();
beforeAll(async () => void (nodes = await startRedisCluster((stop) => cleanup.add(stop))));
afterAll(() => cleanup.run());

limiterSuite(() => new RedisLimiter(nodes[0].url, { cluster: true }), { inOrder: false });

test('two instances limit exactly, with owners on every node', async () => {
  const [admin, ...instances] = await Promise.all([
    signUpAdmin(),
    ...[0, 1].map((at) => startInstance({ REDIS_URL: nodes[at].url, REDIS_CLUSTER: 'true' })),
  ]);
  for (const instance of instances) onTestFinished(instance.stop);
  await Promise.all(nodes.map(({ client }) => client.flushall()));
  const keys = await inParallel(40, (nth) =>
    createKey(admin, { owner: `tenant:${admin.id} ${nth}`, rate_limit_per_minute: 2 }),
  );
  expect(
    await statusesOf(inParallel(240, (nth) => ping(keys[Math.floor(nth / 6)], instances[nth % 2].url))),
  ).toEqual({ 200: 80, 429: 160 });
  const sizes = await Promise.all(nodes.map(({ client }) => client.dbsize()));
  expect(sizes.every(Boolean)).toBe(true);
  expect(await raceOneOwner(instances.map(({ url }) => url))).toEqual({ 200: 100, 429: 300 });
  for (const instance of instances) expect(instance.output()).not.toContain('Redis failed');
});
