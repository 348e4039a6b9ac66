'use server';

import { headers } from 'next/headers';
import { notFound, redirect } from 'next/navigation';
import { customerOf } from '@/lib/customers';
import { stripe } from '@/lib/stripe';
import { myMembership } from '@/lib/teams';

// These only open Checkout. The webhook grants what was paid for, and coming back from Checkout grants nothing.

/** Anyone can call an action with any team, whichever buttons they were shown. */
async function startPurchase(team: string) {
  const me = await myMembership(team);
  if (me?.role !== 'admin') notFound();
  // Next has checked that an action's origin is this app.
  const settings = `${(await headers()).get('origin')}/teams/${me.team_id}/settings`;
  return { customer: await customerOf(me.team_id), success_url: settings, cancel_url: settings };
}

async function priceOf(lookupKey: string) {
  const [price] = (await stripe.prices.list({ lookup_keys: [lookupKey], active: true })).data;
  if (!price) throw new Error(`Stripe has no price with the lookup key ${lookupKey}`);
  return price.id;
}

export async function buyPlan(team: string) {
  const purchase = await startPurchase(team);
  const { customer } = purchase;

  // Stripe would let a team subscribe twice, such as from two tabs.
  const open = await stripe.checkout.sessions.list({ customer, status: 'open', limit: 100 });
  for (const { id, mode } of open.data)
    if (mode === 'subscription') await stripe.checkout.sessions.expire(id);
  const subscriptions = await stripe.subscriptions.list({ customer, limit: 100 });
  if (subscriptions.data.some(({ status }) => status !== 'incomplete_expired'))
    redirect(`/teams/${team}/settings?billing=subscribed`);

  const { url } = await stripe.checkout.sessions.create({
    ...purchase,
    mode: 'subscription',
    // A metered price takes no quantity.
    line_items: [{ price: await priceOf('pro'), quantity: 1 }, { price: await priceOf('pro_requests') }],
  });
  redirect(url!);
}

export async function buyPack(team: string) {
  const { url } = await stripe.checkout.sessions.create({
    ...(await startPurchase(team)),
    mode: 'payment',
    line_items: [{ price: await priceOf('pack'), quantity: 1 }],
  });
  redirect(url!);
}
