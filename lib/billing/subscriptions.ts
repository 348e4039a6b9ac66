import type { Selectable } from 'kysely';
import type Stripe from 'stripe';
import type { DB } from '../platform/db/schema.generated';
import type { Billing } from './options';
import type { PriceBook } from './prices';
import { everyItem, PAGE, statusOf } from './stripe-calls';

/** A subscription whose status keeps a plan. Times are Unix seconds. */
export interface Subscription {
  id: string;
  created: number;
  anchor: number;
  plan: string | null;
  /** The ids of its prices that have no plan. */
  otherPrices: string[];
  problems: string[];
}

const KEEPS_PLAN: string[] = ['active', 'trialing', 'past_due'];

function listSubscriptions(stripe: Stripe, customer: string) {
  const list = (expand: string[]) => everyItem(stripe.subscriptions.list({ customer, expand, ...PAGE }));
  return list(['data.latest_invoice']).catch((error: unknown) => {
    // A restricted key that may not read invoices must still set plans.
    if (statusOf(error) === 403) return list([]);
    throw error;
  });
}

/** The ways in which Stripe leaves a subscription active while nobody pays for it. */
function whyUnpaid({ id, pause_collection, latest_invoice: invoice }: Stripe.Subscription) {
  if (pause_collection)
    return `Its subscription ${id} stays in force while collection of its payments is paused`;
  if (!invoice || typeof invoice === 'string') return undefined;
  // A change that is never paid for leaves a void invoice, and the subscription as it was.
  const isVoid = invoice.status === 'void' && invoice.billing_reason !== 'subscription_update';
  if (!isVoid && invoice.status !== 'uncollectible') return undefined;
  return `Its subscription ${id} stays in force, though its latest invoice is ${invoice.status}`;
}

/** Newest first. */
export async function readSubscriptions({ stripe, plans }: Billing, book: PriceBook, customer: string) {
  const running: Subscription[] = [];
  for (const subscription of await listSubscriptions(stripe, customer)) {
    const { id, status, created, billing_cycle_anchor: anchor, items } = subscription;
    if (!KEEPS_PLAN.includes(status)) continue;
    const allItems = items.has_more
      ? await everyItem(stripe.subscriptionItems.list({ subscription: id, ...PAGE }))
      : items.data;
    const prices = allItems.map(({ price }) => ({ id: price.id, plan: book.find(plans, price) }));
    const plan = prices.find((price) => price.plan)?.plan ?? null;
    const otherPrices = prices.filter((price) => !price.plan).map((price) => price.id);
    const unknown = !plan && plans.size > 0 && `No plan is given for its price, ${otherPrices.join(' or ')}`;
    const problems = [unknown, whyUnpaid(subscription)].filter((problem) => typeof problem === 'string');
    running.push({ id, created, anchor, plan, otherPrices, problems });
  }
  return running.sort((one, other) => other.created - one.created);
}

type Stored = Selectable<DB['eco_billing_customers']>;

/** Whether this is the subscription that gave the plan, and has some price in the place of the plan's. */
function isRepriced({ id, created, otherPrices }: Subscription, before: Stored): boolean {
  const { plan_subscription, add_ons, subscribed_at } = before;
  // An older release stored only when the subscription was made.
  if (add_ons === null) return created * 1000 === subscribed_at?.getTime();
  return id === plan_subscription && otherPrices.some((price) => !add_ons.includes(price));
}

/**
 * The subscription that decides, and what the next reading must know of it. A price that we do not know keeps the
 * plan if it took the place of the plan's price, and does not if it was only bought beside it.
 */
export function chooseSubscription(running: Subscription[], before: Stored | undefined) {
  const known = running.find(({ plan }) => plan);
  if (known) return { subscription: known, plan_subscription: known.id, add_ons: known.otherPrices };
  const repriced = before && running.find((each) => isRepriced(each, before));
  if (repriced)
    return { subscription: repriced, plan_subscription: repriced.id, add_ons: before.add_ons ?? [] };
  return { subscription: running[0], plan_subscription: null, add_ons: [] };
}
