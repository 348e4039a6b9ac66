import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { takingTurns } from '../../cli/server/turns';

test('a lone request starts at once, and a crowd in order, at most four in a turn of the event loop', async () => {
  const inTurn = takingTurns();
  const started = [];
  inTurn({}, () => started.push(0));
  expect(started).toEqual([0]);
  for (let nth = 1; nth < 30; nth++) inTurn({}, () => started.push(nth));
  for (let seen = 0; seen < 30; await nextTurn()) {
    expect(started.length - seen).toBeLessThanOrEqual(4);
    seen = started.length;
  }
  expect(started).toEqual([...Array(30).keys()]);
});

test('the connection that was served longest ago goes first, once, and a new one joins the end', async () => {
  const inTurn = takingTurns();
  const [slow, ...quick] = Array.from({ length: 9 }, () => ({}));
  const started = [];
  const drain = async (count) => {
    while (started.length < count) await nextTurn();
    for (let turn = 0; turn < 3; turn++) await nextTurn();
    return started.splice(0);
  };
  for (const each of [slow, ...quick]) inTurn(each, () => started.push(each));
  await drain(9);

  quick.forEach((each, nth) => inTurn(each, () => started.push(nth)));
  inTurn({}, () => started.push('new'));
  for (const name of ['slow', 'slow again']) inTurn(slow, () => started.push(name));
  expect(await drain(11)).toEqual([0, 1, 2, 3, 'slow', 4, 5, 6, 7, 'new', 'slow again']);
});
