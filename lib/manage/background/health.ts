import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import { redisStatus } from '../../verdict/limits/windows';

/** Throws a 503 unless Postgres answers a lookup. Redis is only reported: without it, Postgres counts. */
export async function checkReadiness(instance: Instance) {
  const [, redis] = await Promise.all([
    quickQuery(instance, "select eco_private.read_keys('{}')"),
    redisStatus(instance),
  ]);
  return { status: 'ok', postgres: 'up', redis } as const;
}
