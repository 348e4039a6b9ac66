import { randomUUID } from 'node:crypto';
import type Stripe from 'stripe';
import { NexusError } from '../base/errors';
import { internalError } from '../http/respond';
import { answer } from '../operations/http';
import type { Billing } from './options';
import { idOf, UnknownCustomer } from './read-customer';
import { syncCustomer } from './sync';

interface Subject {
  id?: string;
  object: string;
  customer?: string | { id: string } | null;
}

async function readEvent({ stripe, webhookSecret }: Billing, request: Request): Promise<Stripe.Event> {
  if (!webhookSecret) throw new Error('stripeBilling: webhookSecret is not set');
  const [body, signature] = [await request.text(), request.headers.get('stripe-signature') ?? ''];
  try {
    return await stripe.webhooks.constructEventAsync(body, signature, webhookSecret);
  } catch (cause) {
    throw new NexusError(400, 'INVALID_REQUEST', 'The Stripe-Signature header does not match the body', {
      cause,
    });
  }
}

/** An event only says which customer to read. Any failure is a 5xx, so that Stripe sends it again. */
export const serveWebhook = (billing: Billing, request: Request) =>
  answer(billing.instance, randomUUID(), async () => {
    const { log } = billing.instance;
    const { type, data } = await readEvent(billing, request);
    const subject = data.object as Subject;
    const customer = subject.object === 'customer' ? subject.id : idOf(subject.customer);
    if (customer) {
      await syncCustomer(billing, customer).catch((err: unknown) => {
        if (err instanceof UnknownCustomer) return log.warn({ err }, 'Passed over a Stripe event');
        throw err instanceof NexusError && err.status >= 500 ? err : internalError(err);
      });
    } else if (type === 'checkout.session.completed' && billing.credits.size > 0) {
      log.warn({ session: subject.id }, 'A Checkout session has no customer, so it grants no credits');
    }
    return Response.json({ received: true });
  });
