import { afterAll, describe, expect, test } from 'vitest';
import { closeConnections } from '../../lib/lifecycle';
import { PostgresLimiter } from '../../lib/rate-limit/postgres';
import { RedisLimiter } from '../../lib/rate-limit/redis';
import { createKey, inParallel, ping, shared, signUp, startInstance, tally } from '../support';
import { limiterSuite } from '../support/limiter-suite';

afterAll(closeConnections);

describe('Postgres', () => limiterSuite((windowMs) => new PostgresLimiter(windowMs)));
describe('Redis', () => limiterSuite((windowMs) => new RedisLimiter(shared.redisUrl, { windowMs })));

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
