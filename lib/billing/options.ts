import type Stripe from 'stripe';
import { z } from 'zod';
import { FIXED_METERS, type Names, unknownName } from '../platform/base/declared';
import { checkOptions, functionField } from '../verdict/guard/options';
import type { Nobody } from '../verdict/guard/session';
import { wholeNumber } from '../platform/input/fields';
import type { Instance } from '../platform/instance/instance';
import { meterField } from '../verdict/limits/fields';

type Meter<N extends Names> = N['meter'] | 'requests' | 'cost';

/** How an app's customers, prices and meters at Stripe map to its owners, plans and meters. */
export interface StripeBillingOptions<N extends Names = Names> {
  /** The app's own client. */
  stripe: Stripe;
  /** While it is unset, as during a build, `webhook` takes no event. */
  webhookSecret?: string | undefined;
  /** Whose customer this is, such as `tenant:42`. Nothing means that it is not ours. */
  owner(customer: Stripe.Customer): string | Nobody | Promise<string | Nobody>;
  /** A plan for each price, by its id or lookup key. */
  plans?: Record<string, N['plan']>;
  /** Likewise, what one unit bought through Checkout grants. */
  credits?: Record<string, { meter: Meter<N>; amount: number; expires_in_days?: number }>;
  /** Checkout sessions from before this are passed over, for an app that has granted them by itself. */
  creditsSince?: Date;
  /** Stripe's event name for each of our meters. */
  meters?: { [Name in Meter<N>]?: string };
}

const toMap = <Value>(record: Record<string, Value>) => new Map(Object.entries(record));
const mapOf = <Value extends z.ZodType>(key: z.ZodString, value: Value) =>
  z.record(key, value).default({}).transform(toMap);

const pack = z.strictObject({
  meter: meterField,
  amount: wholeNumber(1, Number.MAX_SAFE_INTEGER),
  expires_in_days: wholeNumber(1, 36_500).optional(),
});

const billingOptions = z.strictObject({
  stripe: z.custom<Stripe>(
    (client) => typeof client === 'object' && client !== null && 'subscriptions' in client,
    'must be a client, as new Stripe(key) gives',
  ),
  webhookSecret: z.string().optional(),
  owner: functionField<StripeBillingOptions['owner']>(),
  plans: mapOf(z.string(), z.string().min(1)),
  credits: mapOf(z.string(), pack),
  creditsSince: z.date().optional(),
  meters: mapOf(meterField, z.string().min(1)).refine(
    (meters) => new Set(meters.values()).size === meters.size,
    'must give each meter an event name of its own',
  ),
});

export type Pack = z.output<typeof pack>;
export type Billing = z.output<typeof billingOptions> & { instance: Instance };

export function checkBilling(instance: Instance, given: unknown): Billing {
  const options = checkOptions('stripeBilling', billingOptions, given);
  const { stripe, meters, credits } = options;
  const named = [...meters.keys(), ...[...credits.values()].map(({ meter }) => meter)];
  const { declared } = instance;
  const problem = declared && unknownName('meter', named, [...FIXED_METERS, ...declared.meters]);
  if (problem) throw new TypeError(`stripeBilling ${problem}`);
  if (meters.size > 0 && !('billing' in stripe))
    throw new TypeError('stripeBilling: meters need version 14.25 or later of the stripe package');
  return { ...options, instance };
}
