import { appTasks } from '../manage/background/due-work';
import { BILLING_TASK } from '../manage/background/unreported-usage';
import type { Names } from '../platform/base/declared';
import { checkBilling, type StripeBillingOptions } from '../billing/options';
import { type ReportRun, reportUsage } from '../billing/report';
import { type BillingStatus, readStatus } from '../billing/status';
import { syncCustomer } from '../billing/sync';
import { serveWebhook } from '../billing/webhook';
import { inFlight } from '../platform/concurrency/in-flight';
import { instanceOf } from './instance-of';
import type { NexusKeys } from './members';

export type { BillingProblem, UnsentUsage } from '../billing/status';
export type { BillingStatus, ReportRun, StripeBillingOptions };

/** What `stripeBilling` gives. */
export interface StripeBilling {
  /** A route handler for Stripe's events. A bad signature gets 400, and a failure 5xx, so that Stripe sends it again. */
  webhook: (request: Request) => Promise<Response>;
  /** Makes the plan, months and credit packs of a customer's owner what Stripe has now. Call it once for each customer that you already have. */
  sync: (customerId: string) => Promise<void>;
  /** Sends the usage that Stripe lacks. Due work does this too. */
  reportUsage: () => Promise<ReportRun>;
  /** What is unsent or was refused, and why. */
  status: () => Promise<BillingStatus>;
}

/**
 * Keeps owners' plans and credits as Stripe has them, and Stripe's meters as we have them. A wrong option throws a
 * `TypeError`.
 *
 * This call also adds the reporting of usage to the instance's due work. Make it in the module that makes `nexus`, or a
 * cron route that imports only `nexus` will report nothing.
 *
 * @example
 * export const billing = stripeBilling(nexus, {
 *   stripe,
 *   webhookSecret: process.env.STRIPE_WEBHOOK_SECRET,
 *   owner: (customer) => customer.metadata.team && `tenant:${customer.metadata.team}`,
 *   plans: { pro_monthly: 'pro' },
 *   meters: { tokens: 'api_tokens' },
 * });
 */
export function stripeBilling<N extends Names>(
  nexus: NexusKeys<N>,
  options: StripeBillingOptions<NoInfer<N>>,
): StripeBilling {
  const instance = instanceOf(nexus);
  if (!instance)
    throw new TypeError('stripeBilling: its first argument must be what createNexusKeys returned');
  const billing = checkBilling(instance, options);
  const track = <T>(call: Promise<T>) => inFlight(instance).track(call);
  appTasks(instance).set(BILLING_TASK, async () => {
    const { failed } = await reportUsage(billing);
    if (failed > 0) throw new Error(`Stripe did not answer for ${failed} reports`);
  });
  return {
    webhook: (request) => track(serveWebhook(billing, request)),
    sync: (customerId) => track(syncCustomer(billing, customerId)),
    reportUsage: () => track(reportUsage(billing, { recheck: true })),
    status: () => track(readStatus(instance)),
  };
}
