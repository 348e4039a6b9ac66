import { NexusError } from '../base/errors';

export const MAX_WAITING = 1000;
export const MAX_WAIT_MS = 30_000;
/** How long after its last job an owner still counts as present. */
const PRESENT_MS = 2000;
/** An owner is slow if its jobs take this long, and several times as long as those of another. */
const SLOW_MS = 50;
const SLOWER = 4;

interface Owner {
  running: number;
  /** Each starts a job. */
  waiting: Set<() => void>;
  /** How long its last job took, and when that ended. */
  tookMs: number | undefined;
  endedAt: number;
}

const busy = (why: string) =>
  new NexusError(503, 'OWNER_BUSY', `${why}. Send fewer requests at once`, { retryAfter: 1 });

/**
 * Shares some places among owners, each of which waits in a bounded queue of its own. A free place goes to the owner
 * that has fewest. No job can be stopped once it runs, so some places are kept back for owners that have yet to ask.
 */
export class Shares {
  /** In the order in which they last ended a job. */
  readonly #owners = new Map<string, Owner>();
  /** Those with a job that waits, in the order of their turns. */
  readonly #line = new Set<Owner>();
  #free: number;

  constructor(private readonly places: number) {
    this.#free = places;
  }

  async run<T>(name: string, job: () => Promise<T>): Promise<T> {
    const owner = this.#owners.get(name) ?? { running: 0, waiting: new Set(), tookMs: undefined, endedAt: 0 };
    this.#owners.set(name, owner);
    if (owner.waiting.size === 0 && this.#mayStart(owner)) this.#take(owner);
    else await this.#wait(owner);

    const startedAt = performance.now();
    try {
      return await job();
    } finally {
      owner.endedAt = performance.now();
      owner.tookMs = owner.endedAt - startedAt;
      owner.running--;
      this.#free++;
      this.#owners.delete(name);
      this.#owners.set(name, owner);
      this.#forgetAbsent();
      this.#startWaiting();
    }
  }

  #mayStart(owner: Owner): boolean {
    if (owner.running === 0) return this.#free > 0;
    // The last place is for an owner that has none.
    if (this.#free <= 1) return false;
    return owner.running + 1 <= this.places / 3 || !this.#holdsUpAnother(owner);
  }

  /** Slow is relative, since every job is slow when Postgres is far away. */
  #holdsUpAnother({ tookMs = 0 }: Owner): boolean {
    if (tookMs < SLOW_MS) return false;
    const since = performance.now() - PRESENT_MS;
    for (const other of this.#owners.values())
      if (other.endedAt > since && (other.tookMs ?? Infinity) * SLOWER < tookMs) return true;
    return false;
  }

  #take(owner: Owner): void {
    owner.running++;
    this.#free--;
  }

  #wait(owner: Owner): Promise<void> {
    if (owner.waiting.size >= MAX_WAITING)
      throw busy(`This owner has ${MAX_WAITING} queries waiting for the database`);
    return new Promise((resolve, reject) => {
      const leave = () => {
        clearTimeout(timer);
        owner.waiting.delete(start);
        if (owner.waiting.size === 0) this.#line.delete(owner);
      };
      const start = () => (leave(), resolve());
      const timer = setTimeout(() => {
        leave();
        reject(busy(`The query waited ${MAX_WAIT_MS / 1000} seconds for its turn at the database`));
      }, MAX_WAIT_MS);
      owner.waiting.add(start);
      this.#line.add(owner);
    });
  }

  #startWaiting(): void {
    for (let owner; (owner = this.#next());) {
      this.#take(owner);
      // To the back of the line.
      this.#line.delete(owner);
      this.#line.add(owner);
      const [start] = owner.waiting;
      start?.();
    }
  }

  #next(): Owner | undefined {
    let next: Owner | undefined;
    for (const owner of this.#line) {
      if (owner.running < (next?.running ?? Infinity) && this.#mayStart(owner)) next = owner;
      if (this.#free === 0 || next?.running === 0) break;
    }
    return next;
  }

  #forgetAbsent(): void {
    const since = performance.now() - PRESENT_MS;
    for (const [name, owner] of this.#owners) {
      if (owner.endedAt > since) return;
      if (owner.running === 0 && owner.waiting.size === 0) this.#owners.delete(name);
    }
  }
}
