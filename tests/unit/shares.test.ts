import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { MAX_WAIT_MS, MAX_WAITING, Shares } from '../../lib/platform/concurrency/shares';

let shares, running;
beforeEach(() => {
  vi.useFakeTimers();
  [shares, running] = [new Shares(6), {}];
});
afterEach(() => vi.useRealTimers());

/** Starts `count` jobs that each take `ms`. Each gives "done", or the code of its refusal. */
const send = (owner, count, ms) =>
  Promise.all(
    Array.from({ length: count }, () =>
      shares
        .run(owner, async () => {
          running[owner] = (running[owner] ?? 0) + 1;
          await new Promise((resolve) => setTimeout(resolve, ms));
          running[owner]--;
          return 'done';
        })
        .catch(({ code }) => code),
    ),
  );

test('an owner that is alone has all places but one, which the next owner gets at once', async () => {
  send('a', 50, 1000);
  await vi.advanceTimersByTimeAsync(3500);
  expect(running).toEqual({ a: 5 });
  send('b', 1, 10);
  expect(running).toEqual({ a: 5, b: 1 });
});

test('a slow owner keeps a third while a quick one is about, even between its requests, and then gets the rest back', async () => {
  send('slow', 100, 1000);
  for (let nth = 0; nth < 7; nth++) {
    send('quick', 1, 5);
    await vi.advanceTimersByTimeAsync(500);
  }
  send('quick', 10, 5);
  expect(running).toEqual({ slow: 2, quick: 3 });
  await vi.advanceTimersByTimeAsync(4000);
  expect(running).toEqual({ slow: 5, quick: 0 });
});

test('where every job is slow, a busy owner is not held back for one that is idle', async () => {
  send('busy', 100, 300);
  send('light', 1, 300);
  await vi.advanceTimersByTimeAsync(700);
  expect(running).toEqual({ busy: 5, light: 0 });
});

test('more owners than places take turns', async () => {
  const ended = [];
  send('crowd', 100, 10).then(() => ended.push('crowd'));
  for (let nth = 0; nth < 20; nth++) send(`o${nth}`, 2, 10).then(() => ended.push('other'));
  await vi.runAllTimersAsync();
  expect(ended).toEqual([...Array(20).fill('other'), 'crowd']);
});

test("an owner's queue is bounded in length and in time, and no place is lost", async () => {
  const answers = send('a', 5 + MAX_WAITING + 1, MAX_WAIT_MS + 1);
  const other = send('b', 1, 1);
  await vi.runAllTimersAsync();
  expect((await answers).filter((answer) => answer === 'OWNER_BUSY')).toHaveLength(MAX_WAITING + 1);
  expect(await other).toEqual(['done']);
  await expect(shares.run('a', () => Promise.reject(new Error('Failed')))).rejects.toThrow('Failed');
  await vi.advanceTimersByTimeAsync(5000);
  const again = [send('a', MAX_WAITING + 6, 1), send('b', 1, 1)];
  expect(running).toEqual({ a: 5, b: 1 });
  await vi.runAllTimersAsync();
  expect((await again[0]).filter((answer) => answer !== 'done')).toEqual(['OWNER_BUSY']);
});
