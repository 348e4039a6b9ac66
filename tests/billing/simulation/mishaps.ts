import { Refusal } from '../../../scripts/stripe-stand-in/api';
import { NO_ANSWER } from '../../../scripts/stripe-stand-in/server';
import { inParallel } from '../../support';
import { DAY } from '../world';
import { dice } from './dice';

/** Stripe's events, which come late, twice and out of order, and again if they are not taken. */
export function unreliablePost({ clocked, stripe, account, billings }) {
  const roll = dice(50);
  let waiting = [];

  function collect(event) {
    const copies = roll(3) ? 1 : 2;
    for (let copy = 0; copy < copies; copy++) {
      const delay = roll(3) * roll((2 * DAY) / 1000) * 500;
      waiting.push({ event, due: clocked.now + delay });
    }
  }

  async function deliver() {
    for (const event of account.events.splice(0)) collect(event);
    const due = waiting.filter((letter) => letter.due <= clocked.now).toReversed();
    const send = (nth) => billings[nth % 2].webhook(stripe.signed(due[nth].event));
    const answers = await inParallel(due.length, send);
    const taken = due.filter((_, nth) => answers[nth].status === 200);
    waiting = waiting.filter((letter) => !taken.includes(letter));
  }
  return { deliver, undelivered: () => waiting };
}

export const STRIPE_FAULTS = ['429', '500', 'accepted, then 500', 'accepted, then silence'];

/** For the stand-in's `meddle`. It fails four in ten reports of usage, and four in sixty other calls. */
export function unreliableStripe({ seen }) {
  const roll = dice(60);
  return (call, answer) => {
    const isReport = call.path.endsWith('/meter_events');
    const fault = STRIPE_FAULTS[roll(isReport ? 10 : 60)];
    if (call.path.endsWith('/event_summaries')) seen.add('checked');
    if (call.fields['payload[value]'] < 0) seen.add('corrected');
    if (!fault) return answer();
    if (isReport) seen.add(fault);
    if (fault.startsWith('accepted')) answer();
    if (fault.endsWith('silence')) return NO_ANSWER;
    throw new Refusal('Not now', fault === '429' ? 429 : 500);
  };
}

/** Reports usage from both instances. One run in eight sends and then records nothing, as a process that dies does. */
export function unreliableReports({ clocked, billings, seen }) {
  const roll = dice(70);
  const alter = (change) => clocked.database.sql(`alter table eco_private.reported_usage ${change}`);
  return async () => {
    if (roll(8) > 0) return Promise.all(billings.map((billing) => billing.reportUsage()));
    await alter('add constraint dead check (false) not valid');
    await Promise.all(billings.map((billing) => billing.reportUsage().catch(() => seen.add('died'))));
    await alter('drop constraint dead');
  };
}
