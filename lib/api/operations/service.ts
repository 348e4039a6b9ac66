import { z } from 'zod';
import type { Operation } from '../operation';

export const serviceOperations = {
  ready: {
    method: 'GET',
    path: '/api/health/ready',
    summary: 'Check Postgres and report Redis',
    response: z.object({
      status: z.literal('ok'),
      postgres: z.literal('up'),
      redis: z.enum(['up', 'down', 'not_configured']),
    }),
  },
} as const satisfies Record<string, Operation>;
