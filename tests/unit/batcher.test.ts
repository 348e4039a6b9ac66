import { expect, onTestFinished, test, vi } from 'vitest';
import { Batcher } from '../../lib/platform/concurrency/batcher';

const nextTurn = () => new Promise(setImmediate);
const quietTurns = () => nextTurn().then(nextTurn);

/** A batcher whose batches wait until the test opens the gate. */
function gated(options = {}) {
  const batches = [];
  let open;
  const gate = new Promise((resolve) => (open = resolve));
  const run = async (items) => {
    batches.push(items);
    await gate;
    if (items.includes('bad')) throw new Error('bad item');
    return items.map((item) => item.toUpperCase());
  };
  return { batcher: new Batcher({ name: 'test', run, ...options }), batches, open };
}

test('a call never joins a batch that was sent before it arrived', async () => {
  const { batcher, batches, open } = gated({ maxBatch: 2 });
  const first = batcher.add('a');
  await quietTurns();
  const rest = ['a', 'b', 'c'].map((item) => batcher.add(item));
  await quietTurns();
  expect(batches).toEqual([['a']]);
  open();
  expect(await Promise.all([first, ...rest])).toEqual(['A', 'A', 'B', 'C']);
  expect(batches).toEqual([['a'], ['a', 'b'], ['c']]);
});

test.each([
  ['it is full', () => 1, 0, 15],
  ['it is 30 ms old', () => 1, 10, 4],
  ['a turn adds none', (turn) => [10, 2, 0][turn] ?? 1, 0, 12],
])('a batch is held while every turn adds to it, until %s', async (_, callsIn, msEach, size) => {
  const now = vi.spyOn(performance, 'now');
  onTestFinished(() => now.mockRestore());
  const { batcher, batches, open } = gated({ maxBatch: 15 });
  for (let turn = 0; turn < 20; turn++) {
    now.mockReturnValue(turn * msEach);
    for (let call = 0; call < callsIn(turn); call++) void batcher.add('a');
    await nextTurn();
  }
  expect(batches[0]).toHaveLength(size);
  open();
  await batcher.idle();
});

test('one bad item does not fail its batch', async () => {
  const { batcher, open } = gated({ blamesItem: () => true });
  open();
  const results = await Promise.all(
    ['a', 'bad', 'c', 'd'].map((item) => batcher.add(item).catch((e) => e.message)),
  );
  expect(results).toEqual(['A', 'bad item', 'C', 'D']);
});

test('any other failure is not tried again, and the next batch still runs', async () => {
  const { batcher, batches, open } = gated();
  open();
  const results = await Promise.allSettled([batcher.add('a'), batcher.add('bad')]);
  expect(results.map((result) => result.status)).toEqual(['rejected', 'rejected']);
  expect(await batcher.add('c')).toBe('C');
  expect(batches).toHaveLength(2);
});

test('a full queue refuses at once', async () => {
  const { batcher } = gated({ maxQueue: 1 });
  void batcher.add('a');
  await expect(batcher.add('b')).rejects.toThrow('queue is full');
});

test.each([
  [{}, [['a']]],
  [{ neverDrops: true, maxQueue: 0 }, [['a'], ['b']]],
])('callers are failed at the deadline, and with %j the batches sent are %j', async (options, sent) => {
  const { batcher, batches, open } = gated({ deadlineMs: 1, ...options });
  const first = expect(batcher.add('a')).rejects.toThrow('took over');
  await quietTurns();
  await Promise.all([first, expect(batcher.add('b')).rejects.toThrow('took over')]);
  open();
  await batcher.idle();
  expect([batches, batcher.size]).toEqual([sent, 0]);
});

test('with lanes, a call does not wait out the batch in flight, and no two batches share a lane', async () => {
  const [lanes, gates] = [[], []];
  const run = (items, lane) => (lanes.push(lane), new Promise((resolve) => gates.push(() => resolve(items))));
  const batcher = new Batcher({ name: 'test', run, lanes: 2 });
  const calls = [];
  for (const count of [1, 2]) {
    calls.push(batcher.add(count));
    await expect.poll(() => lanes.length).toBe(count);
  }
  calls.push(batcher.add(3));
  await new Promise((resume) => setTimeout(resume, 30));
  expect(lanes).toEqual([0, 1]);
  gates[1]();
  await expect.poll(() => lanes).toEqual([0, 1, 1]);
  gates.forEach((open) => open());
  expect(await Promise.all(calls)).toEqual([1, 2, 3]);
});
