import { Redis } from 'ioredis';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../cli/system/ports';
import { RedisLimiter } from '../../lib/limits/redis';
import {
  createKey,
  inParallel,
  ping,
  signUpAdmin,
  startInstance,
  startRedis,
  statusesOf,
  waitFor,
} from '../support';
import { limiterSuite } from '../support/limiter-suite';
import { raceOneOwner } from '../support/plans';

const SLOTS = [
  [0, 5460],
  [5461, 10_922],
  [10_923, 16_383],
];

const nodes = [];
beforeAll(async () => {
  for (const slots of SLOTS) {
    const bus = await freePort();
    const server = await startRedis({ args: ['--cluster-enabled', 'yes', '--cluster-port', `${bus}`] });
    const client = new Redis(server.url);
    nodes.push({ ...server, bus, client });
    await client.call('cluster', 'addslotsrange', ...slots);
    await client.call('cluster', 'meet', '127.0.0.1', nodes[0].port, nodes[0].bus);
  }
  for (const { client } of nodes)
    await waitFor(
      async () => (await client.call('cluster', 'info')).includes('cluster_state:ok'),
      'the cluster',
    );
});
afterAll(() => Promise.all(nodes.map((node) => (node.client.disconnect(), node.stop()))));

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
