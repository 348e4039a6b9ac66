/** More is less fair, and fewer makes batches too small. */
const PER_TURN = 4;

/**
 * Starts work in order of arrival, a few pieces in each turn of the event loop. Node would start all that it has
 * read, and a turn would then take as long as all of it. A guarded request needs three turns and an open one needs
 * one, so open routes would crowd guarded ones out.
 */
export function takingTurns() {
  const waiting: (() => void)[] = [];
  let started = 0;
  function nextTurn() {
    const due = waiting.splice(0, PER_TURN);
    started = due.length;
    for (const start of due) setImmediate(start);
    if (started > 0) setImmediate(nextTurn);
  }
  return (start: () => void): void => {
    if (started >= PER_TURN) return void waiting.push(start);
    if (started++ === 0) setImmediate(nextTurn);
    start();
  };
}
