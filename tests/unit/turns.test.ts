import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { takingTurns } from '../../cli/server/turns';

test('a lone request starts at once, and a crowd in order, at most four in a turn of the event loop', async () => {
  const inTurn = takingTurns();
  const started = [];
  inTurn(() => started.push(0));
  expect(started).toEqual([0]);
  for (let nth = 1; nth < 30; nth++) inTurn(() => started.push(nth));
  for (let seen = 0; seen < 30; await nextTurn()) {
    expect(started.length - seen).toBeLessThanOrEqual(4);
    seen = started.length;
  }
  expect(started).toEqual([...Array(30).keys()]);
});
