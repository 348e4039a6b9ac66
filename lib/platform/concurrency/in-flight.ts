import { instancePart } from '../instance/instance';

/** The calls that have begun and not yet ended. */
class InFlight {
  readonly #calls = new Set<Promise<unknown>>();

  track<T>(call: Promise<T>): Promise<T> {
    this.#calls.add(call);
    // Not the same promise, whose rejection would then count as handled.
    return call.finally(() => this.#calls.delete(call));
  }

  /** Also waits for the calls that begin meanwhile. */
  async idle(): Promise<void> {
    while (this.#calls.size > 0) await Promise.allSettled(this.#calls);
  }
}

export const inFlight = instancePart('calls in flight', () => new InFlight());
