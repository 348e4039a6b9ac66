import { withClient } from '../../lib/platform/db/client';
import type { Env } from '../../scripts/processes';
import { FEW_KEYS } from '../keys';
import type { Servers } from '../servers';

/** An instance on each limiter, for one database. */
export async function startLimiters(servers: Servers, settings: Env) {
  const start = async (limiter: string, env: Env) => ({ limiter, env, ...(await servers.instance(env)) });
  const REDIS_URL = await servers.redis();
  return [await start('Postgres', settings), await start('Redis', { ...settings, REDIS_URL })] as const;
}

/** A database in which the first 1,000 keys have no limits of an owner's, and the next 1,000 a plan of three. */
export async function databaseWithPlan(servers: Servers) {
  const settings = await servers.databaseWithKeys(2 * FEW_KEYS);
  const limits = ['requests=1000000000/minute', 'requests=1000000000/day', 'cost=1000000000/month'];
  await servers.cli(['plans', 'set', 'three', ...limits.flatMap((limit) => ['--limit', limit])], settings);
  const assign = `update eco_identities set plan = 'three' where substring(label from '\\d+')::int >= $1`;
  await withClient(settings.DATABASE_URL, (client) => client.query(assign, [FEW_KEYS / 10]));
  return settings;
}
