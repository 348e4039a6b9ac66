import { quickQuery } from '../db/pools';
import type { Instance } from '../instance/instance';
import { redisStatus } from '../limits/windows';

/** Throws a 503 unless Postgres answers a lookup. Redis is only reported: without it, Postgres counts. */
export async function checkReadiness(instance: Instance) {
  const [, redis] = await Promise.all([
    quickQuery(instance, "select eco_private.read_keys('{}')"),
    redisStatus(instance),
  ]);
  return { status: 'ok', postgres: 'up', redis } as const;
}
