import { quickQuery } from '../../platform/db/pools';
import type { Instance } from '../../platform/instance/instance';
import { appTasks } from './due-work';

/** The app task by which `stripeBilling` reports usage. */
export const BILLING_TASK = 'billing';

// Whatever reports usage sets `reported_at`, in any process.
const NOBODY_REPORTS = `
  select from public.eco_billed_owners where meters <> '{}' and reported_at < now() - interval '1 hour' limit 1`;

const WARNING =
  'Usage is waiting for Stripe, and this due work will never report it. Call stripeBilling in the module that makes nexus';

/** For an app's own due work. It logs and gives a warning if usage is billed, and neither this process nor another reports it. */
export async function warnOfUnreportedUsage(instance: Instance): Promise<string | undefined> {
  if (appTasks(instance).has(BILLING_TASK)) return undefined;
  const waiting = await quickQuery(instance, NOBODY_REPORTS, []);
  if (waiting.length === 0) return undefined;
  instance.log.warn({}, WARNING);
  return WARNING;
}
