import type Stripe from 'stripe';
import { doHourly, doNow, lastResult } from '../manage/background/hourly';
import type { Billing } from './options';
import { everyItem, PAGE, statusOf } from './stripe-calls';

/** What we need of one of Stripe's meters. It is stored, so this is a stored format. */
export interface Meter {
  id: string;
  eventName: string;
  sumsRawEvents: boolean;
  customerKey: string;
  valueKey: string;
}

export interface Meters {
  /** Null if the app's key may not list them. */
  active: Meter[] | null;
}

const toMeter = (meter: Stripe.Billing.Meter): Meter => ({
  id: meter.id,
  eventName: meter.event_name,
  sumsRawEvents: meter.default_aggregation.formula === 'sum' && !meter.event_time_window,
  customerKey: meter.customer_mapping.event_payload_key,
  valueKey: meter.value_settings.event_payload_key,
});

async function listMeters({ stripe, instance }: Billing): Promise<Meters> {
  try {
    return {
      active: (await everyItem(stripe.billing.meters.list({ status: 'active', ...PAGE }))).map(toMeter),
    };
  } catch (err) {
    if (![403, 404].includes(statusOf(err))) throw err;
    instance.log.warn({ err }, "Stripe's key may not read meters, so a wrong event name would go unnoticed");
    return { active: null };
  }
}

/**
 * Stripe's meters, for one run. Stripe rations reads, so all instances share one list an hour.
 * A deploy with other event names has a list of its own.
 */
export function metersForRun(billing: Billing) {
  const { instance } = billing;
  const name = `Stripe's meters for ${[...billing.meters.values()].sort().join(', ')}`;
  let listed: Promise<Meters> | undefined;
  let known: Promise<Meters> | undefined;
  const list = () => (listed ??= listMeters(billing));

  async function readShared(): Promise<Meters> {
    await doHourly(instance, name, list);
    // There is none while another instance makes the very first.
    return (await lastResult<Meters>(instance, name)) ?? list();
  }

  return {
    recent: () => listed ?? (known ??= readShared()),
    /** As Stripe has them now. It is asked at most once in a run. */
    fresh: () => listed ?? doNow(instance, name, list),
  };
}

export const meterNamed = ({ active }: Meters, name: string) =>
  active?.find(({ eventName }) => eventName === name);

/** Stripe would take events of this name, and later drop or miscount them. */
export function objectionTo(name: string, meters: Meters): string | undefined {
  if (!meters.active) return undefined;
  const meter = meterNamed(meters, name);
  if (!meter) return `Stripe has no active meter with the event name ${name}`;
  return meter.sumsRawEvents ? undefined : `Stripe's meter ${name} must sum raw events`;
}
