import { Counter, Gauge, Histogram, Registry } from 'prom-client';

/** In a registry of their own, so that an app's metrics are left alone. */
export function createInstruments(queues: Map<string, () => number>) {
  const registry = new Registry();
  const registers = [registry];
  const byStep = { registers, labelNames: ['step'] as const };
  new Gauge({
    ...byStep,
    name: 'nexus_queue_depth',
    help: 'Requests waiting for the next batch of a step',
    collect() {
      for (const [step, depth] of queues) this.set({ step }, depth());
    },
  });
  return {
    registry,
    verdicts: new Counter({
      registers,
      labelNames: ['code'] as const,
      name: 'nexus_verdicts_total',
      help: 'Verdicts by code',
    }),
    stepDuration: new Histogram({
      ...byStep,
      name: 'nexus_step_duration_seconds',
      help: 'Time for one batch of a step',
      buckets: [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5],
    }),
    batchSize: new Histogram({
      ...byStep,
      name: 'nexus_batch_size',
      help: 'Requests served by one batch of a step',
      buckets: [1, 2, 4, 8, 16, 32, 64, 128, 256, 500],
    }),
    redisFallback: new Gauge({
      registers,
      name: 'nexus_redis_fallback',
      help: '1 while Redis is failing and Postgres counts rate limits',
    }),
    redisFallbacks: new Counter({
      registers,
      name: 'nexus_redis_fallbacks_total',
      help: 'Switches from Redis to Postgres',
    }),
  };
}
