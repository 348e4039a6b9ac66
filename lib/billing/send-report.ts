import type Stripe from 'stripe';
import { reasonOf } from '../platform/base/errors';
import { HOUR_MS } from '../platform/base/time';
import { type Meter, meterNamed, type Meters, objectionTo } from './meters';
import { statusOf } from './stripe-calls';

/** A row of eco_private.usage_reports. */
export interface Report {
  id: string;
  owner_id: string;
  customer_id: string;
  meter: string;
  event_name: string;
  at: Date;
  amount: string;
  age_ms: number;
  customer_deleted: boolean;
}

export type Outcome =
  | { kind: 'sent' }
  /** `held` is all that Stripe has in the report's minute. */
  | { kind: 'checked'; held: number }
  | { kind: 'waiting' }
  /** Stripe cannot count it under its event name, which the app no longer uses. */
  | { kind: 'withdrawn' }
  | { kind: 'refused' | 'failed'; error: string };

/** Stripe knows an identifier for 24 hours. The last hour is for its sums to catch up with the last try. */
const RESEND_MS = 23 * HOUR_MS;
const CHECK_MS = 24 * HOUR_MS;

const isAlreadyReported = (error: unknown) =>
  (error as { code?: string }).code === 'duplicate_meter_event' ||
  /already exists with identifier/i.test(reasonOf(error));

async function check(stripe: Stripe, report: Report, meter: Meter): Promise<Outcome> {
  const start_time = Math.floor(report.at.getTime() / 60_000) * 60;
  const minute = { customer: report.customer_id, start_time, end_time: start_time + 60 };
  const { data } = await stripe.billing.meters.listEventSummaries(meter.id, minute);
  return { kind: 'checked', held: data.reduce((sum, { aggregated_value }) => sum + aggregated_value, 0) };
}

async function send(stripe: Stripe, report: Report, meter: Meter | undefined): Promise<Outcome> {
  // No idempotency key of ours: under one, Stripe would repeat a 500 for a day.
  await stripe.billing.meterEvents.create({
    identifier: report.id,
    event_name: report.event_name,
    timestamp: Math.ceil(report.at.getTime() / 1000),
    payload: {
      [meter?.customerKey ?? 'stripe_customer_id']: report.customer_id,
      [meter?.valueKey ?? 'value']: report.amount,
    },
  });
  return { kind: 'sent' };
}

/** Sends a report, unchanged, for as long as Stripe would know a repeat. After that it asks what Stripe has. */
export async function deliver(stripe: Stripe, report: Report, meters: Meters): Promise<Outcome> {
  const error = report.customer_deleted
    ? 'The customer has been deleted'
    : objectionTo(report.event_name, meters);
  if (error) return { kind: 'refused', error };
  const meter = meterNamed(meters, report.event_name);
  try {
    if (report.age_ms < RESEND_MS) return await send(stripe, report, meter);
    if (report.age_ms < CHECK_MS) return { kind: 'waiting' };
    if (meter) return await check(stripe, report, meter);
    return { kind: 'refused', error: 'It is a day old, and checking it needs a key that may read meters' };
  } catch (cause) {
    if (isAlreadyReported(cause)) return { kind: 'sent' };
    return {
      kind: [400, 402, 404].includes(statusOf(cause)) ? 'refused' : 'failed',
      error: reasonOf(cause),
    };
  }
}
