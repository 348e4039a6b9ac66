import type Stripe from 'stripe';
import { type Billing, forPrice, type Pack } from './options';

/** All that matters to us of a customer, as Stripe has it now. Times are Unix seconds. */
export interface Reading {
  deleted: boolean;
  /** What the app's `owner` said. */
  owner: string | null;
  /** The newest that has a known price, or failing that the newest. */
  subscription: { created: number; anchor: number; plan: string | null } | null;
  unknownPrices: string[];
  purchases: Purchase[];
}

export interface Purchase extends Pack {
  id: string;
  refunded: boolean;
}

const KEEPS_PLAN: string[] = ['active', 'trialing', 'past_due'];
const PAGE = { limit: 100 };
const NOTHING: Reading = {
  deleted: false,
  owner: null,
  subscription: null,
  unknownPrices: [],
  purchases: [],
};

/** What `tenant:${customer.metadata.team_id}` gives for a customer of some other product. */
const NO_ID = /^(tenant|user):(undefined|null|)$/;

export const idOf = (object: string | { id?: string } | null | undefined) =>
  typeof object === 'string' ? object : object?.id;

async function everyItem<Item>(pages: AsyncIterable<Item>): Promise<Item[]> {
  const items: Item[] = [];
  for await (const item of pages) items.push(item);
  return items;
}

async function readSubscriptions({ stripe, plans }: Billing, customer: string) {
  const live = (await everyItem(stripe.subscriptions.list({ customer, ...PAGE })))
    .filter(({ status }) => KEEPS_PLAN.includes(status))
    .sort((one, other) => other.created - one.created)
    .map(({ created, billing_cycle_anchor: anchor, items }) => {
      const prices = items.data.map(({ price }) => price);
      const plan = prices.map((price) => forPrice(plans, price)).find(Boolean) ?? null;
      return { created, anchor, plan, prices: prices.map(({ id }) => id) };
    });
  return {
    subscription: live.find(({ plan }) => plan) ?? live[0] ?? null,
    unknownPrices: live.flatMap(({ plan, prices }) => (plan || plans.size === 0 ? [] : prices)),
  };
}

/** A pack that came with a subscription was paid by an invoice, whose link to its payment moved between API versions. */
async function isRefunded(stripe: Stripe, session: Stripe.Checkout.Session, refunds: Stripe.Charge[]) {
  if (refunds.length === 0) return false;
  const paidBy = (payment: string | undefined) =>
    payment !== undefined && refunds.some((charge) => idOf(charge.payment_intent) === payment);
  const invoice = idOf(session.invoice);
  if (session.payment_intent || !invoice) return paidBy(idOf(session.payment_intent));
  if (refunds.some((charge) => 'invoice' in charge && charge.invoice === invoice)) return true;
  if (!stripe.invoicePayments) return false;
  const { data } = await stripe.invoicePayments.list({ invoice });
  return data.some(({ payment }) => paidBy(idOf(payment.payment_intent)));
}

async function readPurchases({ stripe, credits, creditsSince }: Billing, customer: string) {
  if (credits.size === 0) return [];
  const purchases: Purchase[] = [];
  let refunds: Stripe.Charge[] | undefined;
  const sessions = stripe.checkout.sessions.list({ customer, expand: ['data.line_items'], ...PAGE });
  for (const session of await everyItem(sessions)) {
    const { id, status, payment_status, mode, created, line_items: lines } = session;
    if (status !== 'complete' || payment_status === 'unpaid' || mode === 'setup') continue;
    if (creditsSince && created * 1000 < creditsSince.getTime()) continue;
    const items =
      lines && !lines.has_more
        ? lines.data
        : await everyItem(stripe.checkout.sessions.listLineItems(id, PAGE));
    for (const { id: item, price, quantity } of items) {
      const pack = forPrice(credits, price);
      if (!pack || quantity === 0) continue;
      refunds ??= (await everyItem(stripe.charges.list({ customer, ...PAGE }))).filter(
        (each) => each.refunded,
      );
      const refunded = await isRefunded(stripe, session, refunds);
      purchases.push({ ...pack, id: `${id}:${item}`, amount: pack.amount * (quantity ?? 1), refunded });
    }
  }
  return purchases;
}

export async function readCustomer(billing: Billing, id: string): Promise<Reading> {
  const customer = await billing.stripe.customers.retrieve(id).catch((error: { code?: string }) => {
    if (error.code !== 'resource_missing') throw error as Error;
  });
  // As with another account's key. That is no reason to take a plan away.
  if (!customer) throw new UnknownCustomer(`Stripe has no customer ${id}`);
  if (customer.deleted) return { ...NOTHING, deleted: true };
  const owner = await billing.owner(customer);
  if (!owner || NO_ID.test(owner)) return NOTHING;
  const [subscriptions, purchases] = await Promise.all([
    readSubscriptions(billing, id),
    readPurchases(billing, id),
  ]);
  return { deleted: false, owner, ...subscriptions, purchases };
}

export class UnknownCustomer extends Error {}
