/** More is less fair, and fewer makes batches too small. */
const PER_TURN = 4;

/**
 * Starts a few requests in each turn of the event loop. Node would start all that it has read, and a turn would then
 * take as long as all of it. A guarded request needs three turns and an open one needs one, so open routes would crowd
 * guarded ones out. The connection that was served longest ago goes first, so time spent waiting for Postgres counts
 * as time spent in line.
 */
export function takingTurns() {
  const waiting: { since: number; start: () => void }[] = [];
  const servedAt = new WeakMap<object, number>();
  let clock = 0;
  let started = 0;
  function nextTurn() {
    const due = waiting.splice(0, PER_TURN);
    started = due.length;
    for (const { start } of due) setImmediate(start);
    if (started > 0) setImmediate(nextTurn);
  }
  return (connection: object, work: () => void): void => {
    function start() {
      servedAt.set(connection, clock++);
      work();
    }
    if (started >= PER_TURN) {
      const since = servedAt.get(connection) ?? clock;
      // Requests that were sent down one connection together wait their turn one by one.
      servedAt.set(connection, clock);
      return void waiting.splice(waiting.findLastIndex((other) => other.since <= since) + 1, 0, {
        since,
        start,
      });
    }
    if (started++ === 0) setImmediate(nextTurn);
    start();
  };
}
