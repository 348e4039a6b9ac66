import type { Env } from '../../scripts/processes';
import { FEW_KEYS } from '../keys';
import type { Servers } from '../servers';

export const KEY_SETS = [
  { set: '1,000 keys', keys: FEW_KEYS },
  { set: 'one key', keys: 1 },
];

/** An instance on each limiter, for one database. */
export async function startLimiters(servers: Servers, settings: Env) {
  const REDIS_URL = await servers.redis();
  const limiters = [];
  for (const [limiter, env] of [
    ['Postgres', settings],
    ['Redis', { ...settings, REDIS_URL }],
  ] as const) {
    limiters.push({ limiter, env, ...(await servers.instance(env)) });
  }
  return limiters;
}
