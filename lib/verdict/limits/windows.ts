import { Batcher } from '../../platform/concurrency/batcher';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { FallbackLimiter } from './fallback';
import { type Claim, probe } from './limiter';
import { PostgresLimiter } from './postgres';

/** ioredis is loaded only by an instance that has a use for it. */
function lazyRedis({ config, log }: Instance, url: string) {
  const loaded = import('./redis').then(
    (module) => new module.RedisLimiter(url, { cluster: config.REDIS_CLUSTER, ca: config.REDIS_CA, log }),
  );
  // A failure to load is reported by `take`.
  const settled = loaded.catch(() => undefined);
  return {
    take: async (claims: Claim[]) => (await loaded).take(claims),
    close: async () => (await settled)?.close(),
  };
}

const windowsOf = instancePart('windows', (instance) => {
  const { config, metrics } = instance;
  const redis = config.REDIS_URL ? lazyRedis(instance, config.REDIS_URL) : undefined;
  const postgres = new PostgresLimiter(instance);
  const limiter = redis ? new FallbackLimiter(instance, redis, postgres) : postgres;
  const run = (claims: Claim[]) => limiter.take(claims);
  return { redis, limiter, batcher: new Batcher({ name: 'rate_limit', metrics, run }) };
});

/** Starts connecting to Redis, so that a cold instance does it while it looks its first keys up. */
export const prepareRateLimits = (instance: Instance) => void windowsOf(instance);

/** Takes from some windows, all or none, in whichever store counts them. */
export const takeWindows = (instance: Instance, claim: Claim) => windowsOf(instance).batcher.add(claim);

export function redisIsFailing(instance: Instance): boolean {
  const { limiter } = windowsOf(instance);
  return 'failing' in limiter && limiter.failing;
}

export async function redisStatus(instance: Instance): Promise<'up' | 'down' | 'not_configured'> {
  const { redis } = windowsOf(instance);
  if (!redis) return 'not_configured';
  return redis.take([probe(0)]).then(
    () => 'up' as const,
    () => 'down' as const,
  );
}

export async function closeRateLimits(instance: Instance): Promise<void> {
  await windowsOf.take(instance)?.redis?.close();
}
