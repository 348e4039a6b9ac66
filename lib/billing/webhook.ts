import { randomUUID } from 'node:crypto';
import type Stripe from 'stripe';
import { NexusError } from '../platform/base/errors';
import { MIB, parseJson, readBytes } from '../platform/http/input';
import { internalError } from '../platform/http/respond';
import { answer } from '../platform/http/answer';
import type { Billing } from './options';
import { UnknownCustomer } from './read-customer';
import { idOf } from './stripe-calls';
import { syncCustomer } from './sync';

interface Subject {
  id?: string;
  object: string;
  customer?: string | { id: string } | null;
}

/** The SDK's own default, which it applies only when it also parses the event. */
const TOLERANCE_SECONDS = 300;

const refusal = (message: string, cause?: unknown) =>
  new NexusError(400, 'INVALID_REQUEST', message, { cause });

async function readEvent({ stripe, webhookSecret }: Billing, request: Request): Promise<Stripe.Event> {
  if (!webhookSecret) throw new Error('stripeBilling: webhookSecret is not set');
  const { signature } = stripe.webhooks;
  if (!signature) throw new Error("stripeBilling: Stripe's client cannot check signatures");
  const body = await readBytes(request, MIB);
  // Apart from parsing, so that no other fault of an event is blamed on its signature.
  try {
    const header = request.headers.get('stripe-signature') ?? '';
    await signature.verifyHeaderAsync(body, header, webhookSecret, TOLERANCE_SECONDS);
  } catch (cause) {
    throw refusal('The Stripe-Signature header does not match the body, or is over 5 minutes old', cause);
  }
  const event = parseJson(body) as Partial<Stripe.Event> | null;
  if (event?.data?.object) return event as Stripe.Event;
  throw refusal('This endpoint takes snapshot events, and no thin ones. Choose that payload style in Stripe');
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
