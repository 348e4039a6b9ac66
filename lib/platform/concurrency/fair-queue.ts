interface Job {
  queuedAt: number;
  run(): Promise<void>;
  reject(error: Error): void;
}

/** Runs one job at a time. Lanes take turns, so that a crowded lane holds up no other by more than a job. */
export class FairQueue {
  /** In the order of their turns. */
  readonly #lanes = new Map<string, Job[]>();
  #waiting = 0;
  #running = false;

  constructor(private readonly limits: { name: string; maxQueue: number; maxWaitMs: number }) {}

  run<T>(lane: string, work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const jobs = this.#lanes.get(lane) ?? [];
      // A full queue still takes the first job of a lane, or one lane could shut out all the others.
      if (this.#waiting >= this.limits.maxQueue && jobs.length > 0)
        throw new Error(`The ${this.limits.name} queue is full`);
      jobs.push({ queuedAt: performance.now(), run: () => work().then(resolve, reject), reject });
      this.#lanes.set(lane, jobs);
      this.#waiting++;
      if (!this.#running) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    const { name, maxWaitMs } = this.limits;
    this.#running = true;
    // A Map's iterator also visits the entries that are added as it goes.
    for (const [lane, jobs] of this.#lanes) {
      const job = jobs.shift() as Job;
      this.#waiting--;
      this.#lanes.delete(lane);
      if (jobs.length > 0) this.#lanes.set(lane, jobs);
      if (performance.now() - job.queuedAt <= maxWaitMs) await job.run();
      else job.reject(new Error(`Waited over ${maxWaitMs} ms in the ${name} queue`));
    }
    this.#running = false;
  }
}
