/**
 * How long verification waits on any one step, which keeps a 503 inside three seconds. It is not a budget for
 * the whole request: under a burst, steps that are slow but answering must still give exact verdicts.
 */
export const STEP_DEADLINE_MS = 2500;

/** A connection that has been silent for longer than this may have died unnoticed. */
export const QUIET_MS = 1000;

/** Rejects if `work` has not settled in time. The work itself carries on. */
export function withDeadline<T>(work: Promise<T>, ms: number, what: string): Promise<T> {
  return new Promise((resolve, reject) => {
    // One more turn of the event loop: if this process was the slow one, the reply is already in the socket.
    const timer = setTimeout(
      () => setImmediate(() => reject(new Error(`${what} did not answer within ${ms} ms`))),
      ms,
    );
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
