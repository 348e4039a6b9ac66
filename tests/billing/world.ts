import { randomUUID } from 'node:crypto';
import { stripeBilling } from '@nexus/auth/stripe';
import Stripe from 'stripe';
import { startStripe } from '../../scripts/stripe-stand-in/server';
import { startClocked } from '../support/clocked';
import { limit } from '../support/plans';

export const [HOUR, DAY] = [3_600_000, 86_400_000];

export const OFFER = {
  owner: (customer) => `tenant:${customer.metadata.team_id}`,
  plans: { price_pro: 'pro', max: 'max' },
  credits: {
    price_pack: { meter: 'tokens', amount: 100, expires_in_days: 20 },
    forever: { meter: 'tokens', amount: 40 },
  },
  meters: { tokens: 'api_tokens' },
};

/** Postgres and a stand-in for Stripe on one clock, and two instances that bill. */
export async function startWorld() {
  const clocked = await startClocked();
  const stripe = await startStripe(() => clocked.now);
  const { account, webhookSecret, connection } = stripe;
  const [nexus] = clocked.instances;
  account.addMeter('api_tokens');
  for (const [name, tokens] of Object.entries({ free: 50, pro: 300, max: 5000 }))
    await nexus.admin.plans.put({
      name,
      default: name === 'free',
      limits: [limit(tokens, 'month', 'tokens'), limit(1e6, 'minute')],
    });

  const billingOn = (instance, { Sdk = Stripe, ...options } = {}) =>
    stripeBilling(instance, {
      stripe: new Sdk('sk_test_x', { ...connection, maxNetworkRetries: 0, telemetry: false }),
      webhookSecret,
      ...OFFER,
      ...options,
    });

  async function newCustomer() {
    const team_id = randomUUID();
    const owner = `tenant:${team_id}`;
    const keyOf = async (test_mode) =>
      (await nexus.as(owner).keys.create({ name: `${test_mode}`, scopes: [], test_mode })).key;
    const [live, test] = [await keyOf(false), await keyOf(true)];
    const id = account.addCustomer({ team_id });
    return {
      id,
      owner,
      team_id,
      test,
      spend: (tokens, key = live, on = nexus) => on.verifyKey(key, { spend: { tokens } }),
      read: () => nexus.admin.owners.get({ owner }),
      total: (from, until) => account.total(id, 'api_tokens', from && from / 1000, until && until / 1000),
      buy(items, { later = false, ...fields } = {}) {
        const session = account.openCheckout(id, items, fields);
        account.complete(session, { later });
        return session;
      },
    };
  }

  const billings = clocked.instances.slice(0, 2).map((instance) => billingOn(instance));
  return {
    clocked,
    stripe,
    account,
    nexus,
    billings,
    billingOn,
    newCustomer,
    stop: () => (stripe.stop(), clocked.stop()),
  };
}
