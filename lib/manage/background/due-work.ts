import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { unavailable } from '../../platform/base/errors';
import { HOUR_MS } from '../../platform/base/time';
import { refreshScannerKeys } from '../../verdict/credentials/scanner-keys';
import { isConfigError } from '../../platform/instance/config';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { foldKeyCounts, noteExpiries } from '../keys/upkeep';
import { noteIdleKeys, sumTraffic } from '../overview/upkeep';
import { finishErasures } from '../owners/finish-erasures';
import { refreshLabels } from '../owners/labels';
import { expireCredits } from '../plans/credits';
import { addLogPartitions, dropOldLogs } from '../usage/retention';
import { sumUsage } from '../usage/summing';
import { announceBursts, finishDeliveries, startDeliveries } from '../webhooks/dispatch';
import { dropExpiredSecrets } from '../webhooks/signing-secret';
import { doHourly } from './hourly';

interface Task {
  name: string;
  /** An hourly task is shared by all instances. Any other runs this often in each server, and in every single run. */
  everyMs: number;
  run(instance: Instance): Promise<unknown>;
}

// Each is idempotent and safe on many instances at once. No verdict depends on any of them.
// In a single run, deliveries start as soon as all is announced, so that slow receivers overlap with the rest.
const TASKS: Task[] = [
  { name: 'expiries', everyMs: 5000, run: noteExpiries },
  { name: 'bursts', everyMs: 5000, run: announceBursts },
  { name: 'webhooks', everyMs: 1000, run: startDeliveries },
  { name: 'usage', everyMs: 10_000, run: sumUsage },
  { name: 'partitions', everyMs: 3_600_000, run: addLogPartitions },
  { name: 'retention', everyMs: 3_600_000, run: dropOldLogs },
  { name: 'labels', everyMs: 3_600_000, run: refreshLabels },
  { name: 'idle keys', everyMs: 3_600_000, run: noteIdleKeys },
  { name: 'old secrets', everyMs: 3_600_000, run: dropExpiredSecrets },
  { name: 'scanner keys', everyMs: 300_000, run: refreshScannerKeys },
  { name: 'traffic', everyMs: 15_000, run: sumTraffic },
  { name: 'counts', everyMs: 5000, run: foldKeyCounts },
  { name: 'credits', everyMs: 60_000, run: expireCredits },
  { name: 'erasures', everyMs: 60_000, run: finishErasures },
];

/** Work that only the app's own code can do, such as with its Stripe client, by name. */
export const appTasks = instancePart('app tasks', () => new Map<string, Task['run']>());

const RETRY_MS = 30_000;
/** A server asks this often whether an hourly task is due, since another instance may have set its pace. */
const MAX_PAUSE_MS = 300_000;

async function succeeds(instance: Instance, task: Task): Promise<boolean> {
  try {
    if (task.everyMs < HOUR_MS) await task.run(instance);
    else await doHourly(instance, task.name, async () => void (await task.run(instance)));
    return true;
  } catch (err) {
    if (isConfigError(err)) throw err;
    instance.log.warn({ err, task: task.name }, 'Background work failed and will be tried again');
    return false;
  }
}

/** Does everything that is due, once. If any task fails, the rest still run, and then a 503 names it. */
export async function runDueWork(instance: Instance): Promise<void> {
  const failed = [];
  const added = [...appTasks(instance)].map(([name, run]) => ({ name, everyMs: 0, run }));
  for (const task of [...TASKS, ...added]) if (!(await succeeds(instance, task))) failed.push(task.name);
  await finishDeliveries(instance);
  if (failed.length > 0) throw unavailable(undefined, `Background work (${failed.join(', ')})`);
}

/** Repeats each task at its own pace. Returns the function that stops them. */
export function startDueWork(instance: Instance): () => Promise<void> {
  const stop = new AbortController();
  setMaxListeners(TASKS.length, stop.signal);
  const loops = TASKS.map(async (task) => {
    while (!stop.signal.aborted) {
      const pause = (await succeeds(instance, task))
        ? Math.min(task.everyMs, MAX_PAUSE_MS)
        : Math.min(task.everyMs * 3, RETRY_MS);
      await sleep(pause, undefined, { signal: stop.signal }).catch(() => undefined);
    }
  });
  return async () => {
    stop.abort();
    await Promise.race([
      Promise.all(loops).then(() => finishDeliveries(instance)),
      sleep(5000, undefined, { ref: false }),
    ]);
  };
}
