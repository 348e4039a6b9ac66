import { withDeadline } from '../../platform/concurrency/deadline';
import { inFlight } from '../../platform/concurrency/in-flight';
import { closePools } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import { closeRateLimits } from '../../verdict/limits/windows';
import { closeHashChecks } from '../../verdict/credentials/match-hash';
import { recorderOf } from '../../verdict/verify/recorder';

/** Bounded, since a handler may itself be waiting for the close. */
const CALLS_MS = 5000;

/** Lets calls end, writes any log rows still held, then closes Postgres and Redis. The next use reopens them. */
export async function closeInstance(instance: Instance): Promise<void> {
  await withDeadline(inFlight(instance).idle(), CALLS_MS, 'A call in flight').catch((err: unknown) => {
    instance.log.warn({ err }, 'Closing with calls still in flight');
  });
  await recorderOf.take(instance)?.close();
  await Promise.all([closeRateLimits(instance), closeHashChecks(instance)]);
  await closePools(instance).catch((err: unknown) => {
    instance.log.warn({ err }, 'Cut database connections that were still in use');
  });
}
