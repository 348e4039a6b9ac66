import { need } from './on-demand';

/** A server of this pass of the tests: see `servers.ts`. */
const server = (name) => need(`${process.env.NEXUS_TEST_PASS}-${name}`);

/** The servers that tests share. Each starts when it is first named. Tests must not stop them. */
export const shared = {
  /** Instance A, which counts in Postgres. */
  get url(): string {
    return server('instance');
  },
  /** Instance B, on the same data, which counts in Redis. */
  get redisInstanceUrl(): string {
    return server('redis-instance');
  },
  get redisUrl(): string {
    return server('redis');
  },
  get dataDir(): string {
    return server('stack').dataDir;
  },
  /** `DATABASE_URL`, `SUPABASE_URL`, `SUPABASE_PUBLISHABLE_KEY` and `API_KEY_ENCRYPTION_KEY`. */
  get env(): Record<string, string> {
    return server('stack').env;
  },
};

/** Lite's setting for the cost of a password's hash. At its default, hashing is most of a sign-up. */
export const CHEAP_PASSWORDS = { LITE_AUTH_BCRYPT_COST: '4' };
