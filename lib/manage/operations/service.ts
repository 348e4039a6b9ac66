import { z } from 'zod';
import type { Method } from '../actors/operation';
import { runDueWork } from '../background/due-work';
import { checkReadiness } from '../background/health';
import { type DescribedRoute, serviceOperation } from './kinds';

const ok = z.object({ status: z.literal('ok') });

// Schedulers differ in which method they send.
const cron = (method: Method) =>
  serviceOperation({
    method,
    path: '/cron',
    summary: 'Run the background work that is due',
    token: 'CRON_SECRET',
    response: ok,
    async run({ instance }) {
      await runDueWork(instance);
      return { status: 'ok' } as const;
    },
  });

export const serviceOperations = {
  health: {
    method: 'GET',
    path: '/health',
    summary: 'Check that the server is up',
    response: ok,
  } satisfies DescribedRoute,
  ready: serviceOperation({
    method: 'GET',
    path: '/health/ready',
    summary: 'Check Postgres and report Redis',
    response: ok.extend({ postgres: z.literal('up'), redis: z.enum(['up', 'down', 'not_configured']) }),
    run: ({ instance }) => checkReadiness(instance),
  }),
  reference: {
    method: 'GET',
    path: '/openapi.json',
    summary: 'Fetch this reference as OpenAPI',
    response: z.looseObject({ openapi: z.string() }),
  } satisfies DescribedRoute,
  metrics: serviceOperation({
    method: 'GET',
    path: '/metrics',
    summary: "Read this instance's Prometheus metrics",
    token: 'METRICS_TOKEN',
    response: z.never(),
    mediaType: 'text/plain',
    async run({ instance }) {
      const { text, contentType } = await instance.metrics.read();
      return new Response(text, { headers: { 'Content-Type': contentType } });
    },
  }),
  cronByGet: cron('GET'),
  cronByPost: cron('POST'),
};
