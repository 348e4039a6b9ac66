import { apiKey } from '@better-auth/api-key';
import { betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { Redis } from 'ioredis';
import pg from 'pg';
import { benchKey, FEW_KEYS } from './keys';

type Variant = 'standard' | 'fastest';

function inRedis() {
  const redis = new Redis(process.env.REDIS_URL ?? '');
  return {
    storage: 'secondary-storage' as const,
    deferUpdates: true,
    customStorage: {
      get: (name: string) => redis.get(name),
      getAndDelete: (name: string) => redis.getdel(name),
      increment: (name: string) => redis.incr(name),
      set: async (name: string, value: string) => void (await redis.set(name, value)),
      delete: async (name: string) => void (await redis.del(name)),
    },
  };
}

/** Better Auth's API key plugin with its rate limit on, and as many connections as we may open. */
function createPeer(variant: Variant, customKeyGenerator: () => string) {
  return betterAuth({
    database: new pg.Pool({ connectionString: process.env.PEER_DATABASE_URL, max: 16 }),
    secret: 'a secret for the benchmark, and for nothing else',
    baseURL: 'http://127.0.0.1',
    emailAndPassword: { enabled: true },
    telemetry: { enabled: false },
    logger: { level: 'error' },
    advanced: { backgroundTasks: { handler: () => undefined } },
    plugins: [
      apiKey({
        rateLimit: { enabled: true, timeWindow: 60_000, maxRequests: 1_000_000_000 },
        customKeyGenerator,
        ...(variant === 'fastest' && inRedis()),
      }),
    ],
  });
}

/** Gives it the benchmark's keys, and returns how to verify one. */
export async function startBetterAuth(variant: Variant) {
  let issued = 0;
  const { api, options } = createPeer(variant, () => benchKey(issued++));
  await (await getMigrations(options)).runMigrations();
  const { user } = await api.signUpEmail({
    body: { email: `${variant}@example.com`, password: 'benchmark', name: 'Peer' },
  });
  while (issued < FEW_KEYS) await api.createApiKey({ body: { userId: user.id } });
  return async (key: string) => (await api.verifyApiKey({ body: { key } })).valid;
}
