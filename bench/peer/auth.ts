import { apiKey } from '@better-auth/api-key';
import { betterAuth } from 'better-auth';
import { Redis } from 'ioredis';
import pg from 'pg';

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
export function createPeer(variant: Variant, customKeyGenerator?: () => string) {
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

/** The peer's counterpart of /api/secure/ping. */
export function peerRoute(variant: Variant) {
  let peer: ReturnType<typeof createPeer> | undefined;
  return async (request: Request) => {
    peer ??= createPeer(variant);
    const { valid, key } = await peer.api.verifyApiKey({
      body: { key: request.headers.get('x-api-key') ?? '' },
    });
    return valid ? Response.json({ message: 'pong', key_id: key?.id }) : new Response(null, { status: 401 });
  };
}
