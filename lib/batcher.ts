import { STEP_DEADLINE_MS } from './deadline';
import { metrics } from './metrics';

export interface BatcherOptions<Item, Result> {
  /** The step's name in metrics and errors. */
  name: string;
  /** Serves a batch, with one result an item, in order. It must settle in bounded time. */
  run(items: Item[]): Promise<Result[]>;
  /** Whether an error may be one item's fault and left nothing done, so that halves can be tried apart. */
  blamesItem?(error: unknown): boolean;
  maxBatch?: number;
  maxQueue?: number;
  /** An item that has queued this long is failed instead of sent: its caller has given up. */
  maxWaitMs?: number;
}

interface Call<Item, Result> {
  item: Item;
  queuedAt: number;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * Group commit. One batch is in flight at a time, and calls that arrive meanwhile form the next. A call never
 * joins a batch that was sent before it arrived, which is what makes a revocation instant.
 */
export class Batcher<Item, Result> {
  #queue: Call<Item, Result>[] = [];
  #draining: Promise<void> | undefined;

  constructor(private readonly options: BatcherOptions<Item, Result>) {
    metrics().queues.set(options.name, () => this.#queue.length);
  }

  add(item: Item): Promise<Result> {
    const { name, maxQueue = 10_000 } = this.options;
    if (this.#queue.length >= maxQueue) return Promise.reject(new Error(`The ${name} queue is full`));
    return new Promise((resolve, reject) => {
      this.#queue.push({ item, queuedAt: performance.now(), resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  /** Resolves once nothing is queued or in flight. */
  async idle(): Promise<void> {
    await this.#draining;
  }

  async #drain(): Promise<void> {
    const { name, maxBatch = 500, maxWaitMs = STEP_DEADLINE_MS } = this.options;
    do {
      // Not a timer: this only lets the requests already read in this turn of the event loop join.
      await new Promise(setImmediate);
      const oldest = performance.now() - maxWaitMs;
      const batch: Call<Item, Result>[] = [];
      for (const call of this.#queue.splice(0, maxBatch)) {
        if (call.queuedAt >= oldest) batch.push(call);
        else call.reject(new Error(`Waited over ${maxWaitMs} ms in the ${name} queue`));
      }
      if (batch.length === 0) continue;
      metrics().batchSize.observe({ step: name }, batch.length);
      const stopTimer = metrics().stepDuration.startTimer({ step: name });
      await this.#serve(batch);
      stopTimer();
    } while (this.#queue.length > 0);
    this.#draining = undefined;
  }

  async #serve(batch: Call<Item, Result>[]): Promise<void> {
    try {
      const results = await this.options.run(batch.map((call) => call.item));
      batch.forEach((call, index) => call.resolve(results[index] as Result));
    } catch (error) {
      if (batch.length === 1 || !this.options.blamesItem?.(error)) {
        for (const call of batch) call.reject(error);
        return;
      }
      const half = batch.length >> 1;
      await this.#serve(batch.slice(0, half));
      await this.#serve(batch.slice(half));
    }
  }
}
