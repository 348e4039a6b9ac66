import { randomUUID } from 'node:crypto';
import { closeConnections } from '@nexus/auth';
import { afterAll, describe, expect, test } from 'vitest';
import { defaultInstance } from '../../lib/entries/default-instance';
import { PostgresLimiter } from '../../lib/verdict/limits/postgres';
import { RedisLimiter } from '../../lib/verdict/limits/redis';
import { shared } from '../support';
import { closeGate, WINDOW_LOCK } from '../support/gate';
import { limiterSuite } from '../support/limiter-suite';

afterAll(closeConnections);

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
