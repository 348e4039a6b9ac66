import type { createInstruments } from './instruments';

type Instruments = ReturnType<typeof createInstruments>;

/** An instance's Prometheus metrics. Unless something can read them, none are kept and nothing is loaded. */
export class Metrics {
  /** For each step, how many requests are waiting for it. */
  readonly queues = new Map<string, () => number>();
  #instruments: Instruments | undefined;
  #loading: Promise<Instruments> | undefined;

  constructor(private readonly enabled: boolean) {}

  verdict(code: string): void {
    this.#record(({ verdicts }) => verdicts.inc({ code }));
  }

  batch(step: string, size: number, seconds: number): void {
    this.#record(({ batchSize, stepDuration }) => {
      batchSize.observe({ step }, size);
      stepDuration.observe({ step }, seconds);
    });
  }

  redisFailing(failing: boolean): void {
    this.#record(({ redisFallback, redisFallbacks }) => {
      redisFallback.set(Number(failing));
      if (failing) redisFallbacks.inc();
    });
  }

  async read(): Promise<{ text: string; contentType: string }> {
    const { registry } = await this.#load();
    return { text: await registry.metrics(), contentType: registry.contentType };
  }

  #record(use: (instruments: Instruments) => void): void {
    if (this.#instruments) use(this.#instruments);
    // A failure to load is reported to whoever reads.
    else if (this.enabled) this.#load().then(use, () => undefined);
  }

  #load(): Promise<Instruments> {
    return (this.#loading ??= import('./instruments').then(
      (module) => (this.#instruments = module.createInstruments(this.queues)),
    ));
  }
}
