import { createNexusKeys } from '@nexus/auth';
import { stripeBilling } from '@nexus/auth/stripe';
import config from '@/nexus.config';
import { stripe } from './stripe';

export const nexus = createNexusKeys({ config });

// In this module, so that the cron route, which imports only `nexus`, reports usage too.
export const billing = stripeBilling(nexus, {
  stripe,
  webhookSecret: process.env.STRIPE_WEBHOOK_SECRET,
  owner: ({ metadata }) => metadata.team_id && `tenant:${metadata.team_id}`,
  // By the prices' lookup keys.
  plans: { pro: 'pro' },
  credits: { pack: { meter: 'requests', amount: 10_000, expires_in_days: 365 } },
  meters: { requests: 'api_requests' },
});
