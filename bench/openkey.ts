import { Redis } from 'ioredis';
import createOpenKey from 'openkey';
import { benchKey, FEW_KEYS } from './keys';

/** The key after the benchmark's own is on a plan of 100 requests. */
export const LIMITED_KEY = benchKey(FEW_KEYS);

/** Gives openkey the benchmark's keys, and returns how to verify one. As in its README, the count is not waited for. */
export async function startOpenKey() {
  const { keys, plans, usage } = createOpenKey({ redis: new Redis(process.env.REDIS_URL ?? '') });
  await plans.create({ id: 'large', limit: 1_000_000_000, period: '1m' });
  await plans.create({ id: 'small', limit: 100, period: '1m' });
  for (let n = 0; n < FEW_KEYS; n++) await keys.create({ value: benchKey(n), plan: 'large' });
  await keys.create({ value: LIMITED_KEY, plan: 'small' });
  return async (key: string) => (await usage.increment(key)).remaining > 0;
}
