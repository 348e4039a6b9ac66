import Stripe from 'stripe';

// Only for a stand-in. Leave it unset to reach Stripe.
const standInPort = process.env.STRIPE_STAND_IN_PORT;

// The SDK throws without a key, and a build has none.
export const stripe = new Stripe(
  process.env.STRIPE_SECRET_KEY || 'STRIPE_SECRET_KEY_is_not_set',
  standInPort ? { protocol: 'http', host: '127.0.0.1', port: standInPort } : {},
);
