import Stripe from 'stripe';
import { createNexusKeys } from '../../lib/entries/index';
import { stripeBilling } from '../../lib/entries/stripe';

// A process for a test to kill while it reports.
const { options, connection, meters } = JSON.parse(process.argv[2]);
const stripe = new Stripe('sk_test_x', connection);
await stripeBilling(createNexusKeys(options), { stripe, owner: () => null, meters }).reportUsage();
