import type Stripe from 'stripe';
import { privilegedDb } from '../platform/db/database';
import type { Instance } from '../platform/instance/instance';

/**
 * Finds prices in the app's `plans` and `credits`. To change an amount, an app moves a lookup key to a new price, and
 * Stripe then shows the old price with none. So we remember the key by which each price was last found.
 */
export async function openPriceBook(instance: Instance) {
  const db = privilegedDb(instance);
  const rows = await db.selectFrom('eco_private.stripe_prices').selectAll().execute();
  const remembered = new Map(rows.map(({ id, lookup_key }) => [id, lookup_key]));
  const learnt = new Map<string, string>();

  return {
    find<Value>(offer: Map<string, Value>, price: Stripe.Price | null): Value | undefined {
      if (!price) return undefined;
      const formerKey = remembered.get(price.id);
      const name = [price.id, price.lookup_key, formerKey].find((each) => each && offer.has(each));
      if (!name) return undefined;
      if (name !== price.id && name !== formerKey) learnt.set(price.id, name);
      return offer.get(name);
    },

    async save(): Promise<void> {
      for (const [id, lookup_key] of learnt) {
        await db
          .insertInto('eco_private.stripe_prices')
          .values({ id, lookup_key })
          .onConflict((conflict) => conflict.column('id').doUpdateSet({ lookup_key }))
          .execute();
      }
    },
  };
}

export type PriceBook = Awaited<ReturnType<typeof openPriceBook>>;
