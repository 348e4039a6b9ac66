import { expect, test } from 'vitest';
import { createKey, inParallel, ping, shared, signUp, startInstance, tally } from '../support';
import { closeGate, WINDOW_LOCK } from '../support/gate';
import { raceOneOwner } from '../support/plans';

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
