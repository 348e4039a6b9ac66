import { expect } from 'vitest';
import { monthStart } from '../../support/billing-model';

// Each compares what we and Stripe hold with a customer's own record.

const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0);

/** Stripe charges for live usage since the first sync that credits did not pay for. */
const owedFor = (charges) =>
  sum(charges.filter(({ live, billed }) => live && billed).map(({ amount, paid }) => amount - paid));

export async function expectPlanOfSubscription({ read, subscription }) {
  const ours = await read();
  const plan = subscription.status === 'canceled' ? 'free' : subscription.items.data[0].price.lookup_key;
  expect(ours.plan).toBe(plan);
  if (plan !== 'free') expect(Date.parse(ours.billing_anchor)).toBe(subscription.billing_cycle_anchor * 1000);
}

export async function expectCreditsOfPacks({ nexus, seen }, { owner, read, packs }) {
  const ours = await read();
  const { entries, next_cursor } = await nexus.admin.owners.credits({ owner, limit: 200 });
  const balance = ours.credits.tokens ?? 0;
  expect(next_cursor).toBe(null);
  expect(sum(entries.map(({ amount }) => amount))).toBe(balance);
  expect(sum(ours.credit_grants.map(({ remaining }) => remaining))).toBe(balance);
  for (const { kind, idempotency_key } of entries)
    seen.add(idempotency_key?.endsWith('refund') ? 'refund' : kind);

  for (const { id, payment_status, line_items } of packs.filter(({ refunded }) => !refunded)) {
    const [{ price, quantity }] = line_items.data;
    const packSize = price.id === 'price_pack' ? 100 : 40;
    const granted = entries.filter(({ idempotency_key }) => idempotency_key?.startsWith(id));
    expect(granted.map(({ amount }) => amount)).toEqual(
      payment_status === 'paid' ? [quantity * packSize] : [],
    );
  }
}

/** The start and end of each of a customer's months. A new anchor cuts one short. */
function* monthsOf({ anchors }, now) {
  for (const [nth, { anchor, since }] of anchors.entries()) {
    const until = Math.min(now, ...anchors.slice(nth + 1).map((later) => later.since));
    for (let from = since, to; from < until; from = to) {
      to = Math.min(monthStart(anchor, from, 1), until);
      yield [from, to];
    }
  }
}

export async function expectChargesOfEachMonth({ nexus, clocked, seen }, customer) {
  const { owner, total, charges, anchors } = customer;
  if (anchors.length > 1) seen.add('new anchor');
  for (const [from, to] of monthsOf(customer, clocked.now)) {
    const live = charges.filter((charge) => charge.live && charge.at >= from && charge.at < to);
    const range = { start_date: new Date(from), end_date: new Date(to) };
    const usage = await nexus.admin.owners.usage({ owner, meter: 'tokens', mode: 'live', ...range });
    expect({ used: usage.total, charged: total(from, to) }, JSON.stringify(range)).toEqual({
      used: sum(live.map(({ amount }) => amount)),
      charged: owedFor(live),
    });
  }
  expect(total()).toBe(owedFor(charges));
}
