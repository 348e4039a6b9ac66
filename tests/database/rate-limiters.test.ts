import { randomUUID } from 'node:crypto';
import { afterAll, describe, expect, test } from 'vitest';
import { withClient } from '../../lib/db/client';
import { closeConnections } from '../../lib/lifecycle';
import { PostgresLimiter } from '../../lib/rate-limit/postgres';
import { RedisLimiter } from '../../lib/rate-limit/redis';
import { createKey, inParallel, ping, shared, signUp, startInstance, tally, waitFor } from '../support';
import { limiterSuite } from '../support/limiter-suite';

afterAll(closeConnections);

describe('Postgres', () => limiterSuite((windowMs) => new PostgresLimiter(windowMs)));
describe('Redis', () => limiterSuite((windowMs) => new RedisLimiter(shared.redisUrl, { windowMs })));

test('two batches held at a window with room for one, and let go together, admit one', async () => {
  const [limiter, subject] = [new PostgresLimiter(), randomUUID()];
  const take = async () => (await limiter.take([{ subject, limit: 2, wanted: 1 }]))[0].granted;
  // Two connections, open before the gate closes.
  await Promise.all([take(), limiter.take([{ subject, limit: 2, wanted: 0 }])]);
  await withClient(shared.env.DATABASE_URL, async (gate) => {
    await gate.query('begin');
    await gate.query('select from eco_private.rate_windows where subject = $1 for update', [subject]);
    const grants = Promise.all([take(), take()]);
    // The second waits behind the first, not behind the gate.
    const waiting = `with blocked as (select pid, pg_blocking_pids(pid) as blockers from pg_stat_activity)
      select from blocked where blockers && (pg_backend_pid() || array(select pid from blocked where pg_backend_pid() = any (blockers)))`;
    await waitFor(async () => {
      await gate.query('select pg_stat_clear_snapshot()');
      return (await gate.query(waiting)).rowCount === 2;
    });
    await gate.query('commit');
    expect((await grants).sort()).toEqual([0, 1]);
  });
});

test.each(['Postgres', 'Redis'])(
  '400 parallel requests over two instances at a limit of 100 admit exactly 100 in %s',
  async (store) => {
    const second = await startInstance(store === 'Redis' ? { REDIS_URL: shared.redisUrl } : {});
    try {
      const urls = [store === 'Redis' ? shared.redisInstanceUrl : shared.url, second.url];
      const key = await createKey(await signUp(), { rate_limit_per_minute: 100 });
      const responses = await inParallel(400, (index) => ping(key, urls[index % 2]));
      expect(tally(responses.map((response) => response.status))).toEqual({ 200: 100, 429: 300 });
      const remaining = responses
        .filter(({ status }) => status === 200)
        .map(({ headers }) => Number(headers.get('x-ratelimit-remaining')));
      expect(remaining.sort((a, b) => a - b)).toEqual([...Array(100).keys()]);
    } finally {
      await second.stop();
    }
  },
);
