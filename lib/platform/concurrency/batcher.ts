import type { Metrics } from '../instance/metrics';
import { STEP_DEADLINE_MS } from './deadline';

export interface BatcherOptions<Item, Result> {
  /** The step's name in metrics and errors. */
  name: string;
  metrics?: Metrics;
  /** Serves a batch, with one result an item, in order. No other batch is in its lane meanwhile. */
  run(items: Item[], lane: number): Promise<Result[]>;
  /** Whether an error may be one item's fault and left nothing done, so that halves can be tried apart. */
  blamesItem?(error: unknown): boolean;
  /** How many batches may be in flight. */
  lanes?: number;
  /** Keeps items, however many, and sends them even after their callers have been failed for waiting too long. */
  neverDrops?: boolean;
  maxBatch?: number;
  maxQueue?: number;
  deadlineMs?: number;
}

interface Call<Item, Result> {
  item: Item;
  queuedAt: number;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Small enough that a crowd splits into batches at different steps, and Postgres works while we do. */
const MAX_BATCH = 128;
const MAX_QUEUE = 10_000;
const SWEEP_MS = 50;

/** On a store this near, waiting for the batch in flight costs less than a smaller batch would. */
const MIN_GAP_MS = 4;

/** A statement costs Postgres as much as a dozen of its requests, so a busy process holds a batch while it grows. */
const MAX_HOLD_MS = 30;

/**
 * Group commit: calls that arrive while a batch is in flight form the next. A call never joins a batch that was sent
 * before it arrived, which is what makes a revocation instant. With several lanes, batches leave at even gaps over
 * a round trip, so that no one waits out the whole of another's.
 */
export class Batcher<Item, Result> {
  #queue: Call<Item, Result>[] = [];
  /** By lane. */
  readonly #inFlight = new Map<number, Call<Item, Result>[]>();
  /** Set while there are calls. */
  #busy: { sweeper: NodeJS.Timeout; waiters: (() => void)[] } | undefined;
  #gathering = false;
  #gapTimer: NodeJS.Timeout | undefined;
  #lastSentAt = 0;
  /** About the shortest that a batch has taken lately. */
  #tripMs = 0;
  /** How many calls at the head of the queue have been failed but kept. */
  #late = 0;

  constructor(private readonly options: BatcherOptions<Item, Result>) {
    options.metrics?.queues.set(options.name, () => this.#queue.length);
  }

  get size(): number {
    let size = this.#queue.length;
    for (const batch of this.#inFlight.values()) size += batch.length;
    return size;
  }

  add(item: Item): Promise<Result> {
    const { name, neverDrops, maxQueue = MAX_QUEUE } = this.options;
    return new Promise((resolve, reject) => {
      if (this.#queue.length >= maxQueue && !neverDrops) throw new Error(`The ${name} queue is full`);
      this.#queue.push({ item, queuedAt: performance.now(), resolve, reject });
      this.#busy ??= { sweeper: this.#startSweeper(), waiters: [] };
      this.#schedule();
    });
  }

  /** Resolves once nothing is queued or in flight. */
  idle(): Promise<void> {
    return new Promise((resolve) => (this.#busy ? this.#busy.waiters.push(resolve) : resolve()));
  }

  /** One timer for all the calls' deadlines. */
  #startSweeper(): NodeJS.Timeout {
    // It acts a turn later: if this process was the slow one, the reply is already in the socket.
    const sweeper = setInterval(() => setImmediate(() => this.#failLateCalls()), SWEEP_MS);
    // Where timers are the Web's, this is a number.
    sweeper.unref?.();
    return sweeper;
  }

  #schedule(): void {
    const { lanes = 1, maxBatch = MAX_BATCH } = this.options;
    if (this.#gathering || this.#inFlight.size >= lanes) return;
    if (this.#queue.length === 0) return this.#inFlight.size === 0 ? this.#rest() : undefined;

    const mayWait = this.#inFlight.size > 0 && this.#queue.length < maxBatch;
    const wait = mayWait
      ? this.#lastSentAt + Math.max(MIN_GAP_MS, this.#tripMs / lanes) - performance.now()
      : 0;
    if (wait > 0) {
      this.#gapTimer ??= setTimeout(() => {
        this.#gapTimer = undefined;
        this.#schedule();
      }, wait);
      return;
    }
    clearTimeout(this.#gapTimer);
    this.#gapTimer = undefined;
    this.#gathering = true;
    this.#gather(maxBatch, performance.now() + MAX_HOLD_MS);
  }

  /** Requests come one a socket, so a batch waits while each turn of the event loop adds to it. */
  #gather(maxBatch: number, until: number, seen = 0): void {
    setImmediate(() => {
      const { length } = this.#queue;
      if (length > seen && length < maxBatch && performance.now() < until)
        this.#gather(maxBatch, until, length);
      else void this.#send(maxBatch);
    });
  }

  #rest(): void {
    const { sweeper, waiters = [] } = this.#busy ?? {};
    clearInterval(sweeper);
    this.#busy = undefined;
    for (const resume of waiters) resume();
  }

  async #send(maxBatch: number): Promise<void> {
    const { name, metrics } = this.options;
    const batch = this.#queue.splice(0, maxBatch);
    this.#late = Math.max(0, this.#late - maxBatch);
    this.#gathering = false;
    if (batch.length === 0) return this.#schedule();

    let lane = 0;
    while (this.#inFlight.has(lane)) lane++;
    this.#inFlight.set(lane, batch);
    const sentAt = (this.#lastSentAt = performance.now());
    const serving = this.#serve(batch, lane);
    this.#schedule();
    await serving;

    const took = performance.now() - sentAt;
    this.#tripMs = Math.min(took, this.#tripMs === 0 ? took : this.#tripMs * 1.05);
    metrics?.batch(name, batch.length, took / 1000);
    this.#inFlight.delete(lane);
    this.#schedule();
  }

  #failLateCalls(): void {
    const { name, neverDrops, deadlineMs = STEP_DEADLINE_MS } = this.options;
    const cutoff = performance.now() - deadlineMs;
    const late = [...this.#inFlight.values()].flat().filter((call) => call.queuedAt < cutoff);
    for (let call; (call = this.#queue[this.#late]) && call.queuedAt < cutoff; this.#late++) late.push(call);
    if (late.length === 0) return;

    const error = new Error(`The ${name} step took over ${deadlineMs} ms`);
    for (const call of late) call.reject(error);
    if (neverDrops) return;
    this.#queue.splice(0, this.#late);
    this.#late = 0;
  }

  async #serve(batch: Call<Item, Result>[], lane: number): Promise<void> {
    try {
      const results = await this.options.run(
        batch.map((call) => call.item),
        lane,
      );
      batch.forEach((call, index) => call.resolve(results[index] as Result));
    } catch (error) {
      if (batch.length === 1 || !this.options.blamesItem?.(error)) {
        for (const call of batch) call.reject(error);
        return;
      }
      const half = batch.length >> 1;
      await this.#serve(batch.slice(0, half), lane);
      await this.#serve(batch.slice(half), lane);
    }
  }
}
