import { expect, test } from 'vitest';
import { FairQueue } from '../../lib/platform/concurrency/fair-queue';

test('jobs run one at a time, and a crowded lane neither delays nor shuts out another', async () => {
  const queue = new FairQueue({ name: 'test', maxQueue: 4, maxWaitMs: 60_000 });
  const steps = [];
  const run = (lane) =>
    queue.run(lane, async () => {
      steps.push(lane);
      await new Promise(setImmediate);
      steps.push('.');
    });
  const results = await Promise.allSettled([...'aaaaaaab'].map(run));
  expect(steps.join('')).toBe('a.a.b.a.a.a.');
  expect(results.filter((result) => result.status === 'rejected')).toHaveLength(2);
});
