import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { inParallel } from './keys';

// A short window stands for the minute. Every judgement uses the store's own timestamps, so a slow machine
// changes what is sampled and never the result.
const WINDOW = 1200;
const BUCKET = WINDOW / 60;

/** What every `RateLimiter` must do. Only one with a single connection serves a batch `inOrder`. */
export function limiterSuite(create, { inOrder = true } = {}) {
  function open(spanMs = WINDOW) {
    const limiter = create();
    onTestFinished(() => limiter.close?.());
    const tag = randomUUID();
    /** Each window is `[name, limit, amount]`. */
    const claim = (...windows) => ({
      tag,
      windows: windows.map(([name, limit, amount = 1]) => ({
        name: `${tag} ${name}`,
        limit,
        amount,
        spanMs,
      })),
    });
    /** `wanted` requests on one window, in one batch. */
    async function take(limit, wanted) {
      const results = await limiter.take(Array(wanted).fill(claim(['only', limit])));
      return {
        ...results.at(-1).windows[0],
        now: results[0].now,
        granted: results.filter(({ granted }) => granted).length,
      };
    }
    return { limiter, claim, take };
  }
  const grantedWithin = (results, span, now) =>
    results.filter((claimed) => claimed.now >= now - span).reduce((sum, claimed) => sum + claimed.granted, 0);
  const summary = (results) =>
    results.map(({ granted, windows }) => [granted, ...windows.map(({ used }) => used)]);

  test('claims are granted in turn up to the limit, and windows do not share one', async () => {
    const { limiter, claim } = open(60_000);
    const results = await limiter.take(['a', 'b', 'a', 'a'].map((name) => claim([name, 2])));
    expect(summary(results)).toEqual([
      [true, 1],
      [true, 1],
      [true, 2],
      [false, 2],
    ]);
    expect(results[0].windows[0].resetAt).toBe(results[0].now + 60_000);
  });

  test('a claim takes from all of its windows or none, and an amount of 0 only reads', async () => {
    const { limiter, claim } = open(60_000);
    const take = async (tokens) =>
      summary(await limiter.take([claim(['calls', 3], ['tokens', 5e12, tokens])]))[0];
    expect([await take(3e12), await take(3e12), await take(2e12), await take(0), await take(0)]).toEqual([
      [true, 1, 3e12],
      [false, 1, 3e12],
      [true, 2, 5e12],
      [true, 3, 5e12],
      [false, 3, 5e12],
    ]);
  });

  test('parallel claims never add up to more than the limit', async () => {
    const { take } = open(60_000);
    const results = await inParallel(60, () => take(100, 3));
    expect(grantedWithin(results, Infinity, 0)).toBe(100);
  });

  test('a window that comes several times in a batch, under different limits, has one count', async () => {
    const { limiter, claim } = open(60_000);
    const take = async (...limits) =>
      summary(await limiter.take(limits.map((limit) => claim(['only', limit, 4]))));
    expect((await take(5, 6, 7)).sort()).toEqual([
      [false, 4],
      [false, 4],
      [true, 4],
    ]);
    expect(await take(20)).toEqual([[true, 8]]);
  });

  if (inOrder) {
    test('claims on one window under different limits are served in the order of their batch', async () => {
      const { limiter, claim } = open(60_000);
      const results = await limiter.take([10, 6, 20].map((limit) => claim(['only', limit, 4])));
      expect(summary(results)).toEqual([
        [true, 4],
        [false, 4],
        [true, 8],
      ]);
    });
  }

  test('parallel batches that share some windows, old and new, all finish and are exact', async () => {
    const { limiter, claim } = open(60_000);
    const granted = Array(60).fill(0);
    await inParallel(40, async (nth) => {
      const some = [...granted.keys()].filter((place) => (place * 7 + nth * 3) % 10 < 3);
      if (nth % 2) some.reverse();
      const results = await limiter.take(some.map((name) => claim([name, 7])));
      some.forEach((name, place) => (granted[name] += results[place].granted));
    });
    expect(new Set(granted)).toEqual(new Set([7]));
  });

  test('no window holds more than the limit, wherever it starts, and capacity is at most a bucket late', async () => {
    const { take } = open();
    const results = [await take(10, 1)];
    // The rest of the allowance goes just before the first window ends, where a fixed window would renew it.
    await sleep(WINDOW * 0.8);
    while (results.length < 3 || results.at(-1).now < results[1].now + WINDOW * 1.2) {
      const claimed = await take(10, 10);
      results.push(claimed);
      expect(grantedWithin(results, WINDOW, claimed.now)).toBeLessThanOrEqual(10);
      expect(grantedWithin(results, WINDOW + BUCKET, claimed.now)).toBeGreaterThanOrEqual(10);
      await sleep(7);
    }
  });

  test('steady traffic under the limit is never refused', async () => {
    const { take } = open();
    for (let sent = 0; sent < 45; sent++) {
      expect((await take(22, 1)).granted).toBe(1);
      await sleep(WINDOW / 20);
    }
  });

  test('after a limit is lowered, the reset is when there is room under the new one', async () => {
    const { take } = open(6000);
    await take(10, 3);
    await sleep(110);
    const second = await take(10, 3);
    expect(await take(2, 1)).toMatchObject({ granted: 0, used: 6, resetAt: second.now + 6000 });
  });
}
