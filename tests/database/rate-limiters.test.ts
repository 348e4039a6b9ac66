import { randomUUID } from 'node:crypto';
import { closeConnections } from '@nexus/auth';
import { afterAll, describe, expect, test } from 'vitest';
import { defaultInstance } from '../../lib/entries/default-instance';
import { PostgresLimiter } from '../../lib/limits/postgres';
import { RedisLimiter } from '../../lib/limits/redis';
import { createKey, inParallel, ping, shared, signUp, startInstance, tally } from '../support';
import { closeGate } from '../support/gate';
import { limiterSuite } from '../support/limiter-suite';
import { raceOneOwner } from '../support/plans';

afterAll(closeConnections);

const WINDOW_LOCK = 'select from eco_private.rate_windows where subject = $1 for update';

describe('Postgres', () => limiterSuite(() => new PostgresLimiter(defaultInstance)));
describe('Redis', () => limiterSuite(() => new RedisLimiter(shared.redisUrl)));

test('two batches held at a window with room for one, and let go together, admit one', async () => {
  const [limiter, subject] = [new PostgresLimiter(defaultInstance), randomUUID()];
  const take = async (amount = 1) =>
    (await limiter.take([{ windows: [{ name: subject, limit: 2, amount, spanMs: 60_000 }] }]))[0].granted;
  // Two connections, open before the gate closes.
  await Promise.all([take(), take(0)]);
  const gate = await closeGate(WINDOW_LOCK, [subject]);
  const grants = Promise.all([take(), take()]);
  await gate.holds(2, 'take_windows');
  await gate.open();
  expect((await grants).sort()).toEqual([false, true]);
});

test.each(['Postgres', 'Redis'])(
  "400 parallel requests over two instances, at a key's or an owner's limit of 100, admit exactly 100 in %s",
  async (store) => {
    const second = await startInstance(store === 'Redis' ? { REDIS_URL: shared.redisUrl } : {});
    try {
      const urls = [store === 'Redis' ? shared.redisInstanceUrl : shared.url, second.url];
      const key = await createKey(await signUp(), { rate_limit_per_minute: 100 });
      const send = (count) => inParallel(count, (index) => ping(key, urls[index % 2]));
      const first = await send(2);
      // Left to chance, the instances' batches hardly ever meet in Postgres. Redis runs one script at a time.
      const gate = store === 'Postgres' && (await closeGate(WINDOW_LOCK, [key.id]));
      const racing = send(2);
      if (gate) await gate.holds(2, 'admit').then(gate.open);
      const responses = (await Promise.all([first, racing, send(396)])).flat();
      expect(tally(responses.map((response) => response.status))).toEqual({ 200: 100, 429: 300 });
      const remaining = responses
        .filter(({ status }) => status === 200)
        .map(({ headers }) => Number(headers.get('x-ratelimit-remaining')));
      expect(remaining.sort((a, b) => a - b)).toEqual([...Array(100).keys()]);
      expect(await raceOneOwner(urls)).toEqual({ 200: 100, 429: 300 });
      expect(await raceOneOwner(urls, 'month')).toEqual({ 200: 100, 429: 300 });
    } finally {
      await second.stop();
    }
  },
);
