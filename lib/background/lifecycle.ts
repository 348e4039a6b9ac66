import { withDeadline } from '../concurrency/deadline';
import { inFlight } from '../concurrency/in-flight';
import { closePools } from '../db/pools';
import type { Instance } from '../instance/instance';
import { closeRateLimits } from '../limits/windows';
import { closeHashChecks } from '../credentials/match-hash';
import { recorderOf } from '../verify/recorder';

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
