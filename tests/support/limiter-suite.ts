import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { inParallel } from './keys';

// A short window stands for the minute. Every judgement uses the store's own timestamps, so a slow machine
// changes what is sampled and never the result.
const WINDOW = 1200;
const BUCKET = WINDOW / 60;

/** What every `RateLimiter` must do. `create(windowMs)` makes one. */
export function limiterSuite(create) {
  function open(windowMs = WINDOW) {
    const limiter = create(windowMs);
    onTestFinished(() => limiter.close?.());
    const subject = randomUUID();
    return { limiter, take: async (limit, wanted) => (await limiter.take([{ subject, limit, wanted }]))[0] };
  }

  const grantedWithin = (grants, span, now) =>
    grants.filter((grant) => grant.now >= now - span).reduce((sum, grant) => sum + grant.granted, 0);

  test('a demand is granted up to the limit, and subjects do not share one', async () => {
    const { limiter } = open(60_000);
    const subjects = Array.from({ length: 12 }, () => randomUUID()).sort();
    const grants = await limiter.take(subjects.map((subject, wanted) => ({ subject, limit: 5, wanted })));
    expect(grants.map((grant) => grant.granted)).toEqual([0, 1, 2, 3, 4, 5, 5, 5, 5, 5, 5, 5]);
    expect(grants[3]).toMatchObject({ used: 3, resetAt: grants[3].now + 60_000 });
  });

  test('parallel demands never add up to more than the limit', async () => {
    const { take } = open(60_000);
    const grants = await inParallel(60, () => take(100, 3));
    expect(grantedWithin(grants, Infinity, 0)).toBe(100);
  });

  test('a subject that comes twice in a batch, under two limits, has one count', async () => {
    const { limiter } = open(60_000);
    const subject = randomUUID();
    const take = async (...limits) =>
      (await limiter.take(limits.map((limit) => ({ subject, limit, wanted: 4 })))).map(({ used }) => used);
    expect(await take(10, 6)).toEqual([4, 6]);
    expect(await take(2, 20, 13)).toEqual([6, 10, 13]);
    expect(await take(14)).toEqual([14]);
  });

  test('parallel batches that share some subjects, old and new, all finish and are exact', async () => {
    const { limiter } = open(60_000);
    const subjects = Array.from({ length: 60 }, () => randomUUID()).sort();
    const granted = new Map(subjects.map((subject) => [subject, 0]));
    await inParallel(40, async (nth) => {
      const some = subjects.filter((_, place) => (place * 7 + nth * 3) % 10 < 3);
      const grants = await limiter.take(some.map((subject) => ({ subject, limit: 7, wanted: 2 })));
      some.forEach((subject, place) => granted.set(subject, granted.get(subject) + grants[place].granted));
    });
    expect(new Set(granted.values())).toEqual(new Set([7]));
  });

  test('no window holds more than the limit, wherever it starts, and capacity is at most a bucket late', async () => {
    const { take } = open();
    const grants = [await take(10, 1)];
    // The rest of the allowance goes just before the first window ends, where a fixed window would renew it.
    await sleep(WINDOW * 0.8);
    while (grants.length < 3 || grants.at(-1).now < grants[1].now + WINDOW * 1.2) {
      const grant = await take(10, 10);
      grants.push(grant);
      expect(grantedWithin(grants, WINDOW, grant.now)).toBeLessThanOrEqual(10);
      expect(grantedWithin(grants, WINDOW + BUCKET, grant.now)).toBeGreaterThanOrEqual(10);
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
