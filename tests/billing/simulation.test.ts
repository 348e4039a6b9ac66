import { afterAll, beforeAll, expect, test } from 'vitest';
import { monthStart } from '../support/billing-model';
import { expectChargesOfEachMonth, expectCreditsOfPacks, expectPlanOfSubscription } from './simulation/books';
import { newCustomers, request, settle, shop } from './simulation/customers';
import { dice } from './simulation/dice';
import { STRIPE_FAULTS, unreliablePost, unreliableReports, unreliableStripe } from './simulation/mishaps';
import { DAY, startWorld } from './world';

const START = Date.parse('2027-12-31T10:17:23Z');
const END = START + 125 * DAY;

/** What must have happened, for the run to have tested anything. Each part adds what it meets to `world.seen`. */
const CASES = [
  ...STRIPE_FAULTS,
  ...['died', 'checked', 'corrected', 'new anchor', 'VALID', 'QUOTA_EXCEEDED', 'paid by credits'],
  ...['adjustment', 'usage', 'expiry', 'refund'],
];

let world, customers, post, report;
beforeAll(async () => {
  world = { ...(await startWorld()), seen: new Set() };
  await world.clocked.setClock(START);
  customers = await newCustomers(world, 5);
  [post, report] = [unreliablePost(world), unreliableReports(world)];
});
afterAll(() => world.stop());

/** Delivers the events that are due, and notes for each customer whether it is synced, and any new anchor. */
async function deliverEvents() {
  const { clocked } = world;
  await post.deliver();
  const synced = await clocked.database.sql(
    'select external_id, billing_anchor from eco_identities join eco_billed_owners on owner_id = eco_id',
  );
  for (const { external_id, billing_anchor } of synced) {
    const customer = customers.find(({ team_id }) => team_id === external_id);
    customer.synced = true;
    const anchor = billing_anchor?.getTime();
    if (anchor !== customer.anchors.at(-1)?.anchor)
      customer.anchors.push({ anchor, since: monthStart(anchor, clocked.now) });
  }
}

async function takeTurn(customer) {
  shop(world, customer, customer.roll(45));
  for (const act of [settle, request, request]) if (customer.roll(2)) await act(world, customer);
}

/** Up to an hour or some days on. It stops a second short of each month's end, and then on it. */
function nextMoment(roll) {
  const { now } = world.clocked;
  const anchors = customers.flatMap((customer) => customer.anchors.slice(-1));
  const monthEnds = anchors.map(({ anchor }) => monthStart(anchor, now, 1));
  const stops = monthEnds.map((end) => (end - 1000 > now ? end - 1000 : end));
  const seconds = 1 + roll(roll(2) ? 3600 : 400_000);
  return Math.min(now + seconds * 1000, ...stops);
}

async function passMonths() {
  const roll = dice(80);
  shop(world, customers[0], 0);
  while (world.clocked.now < END) {
    await deliverEvents();
    await Promise.all(customers.map(takeTurn));
    if (roll(2)) await report();
    await world.clocked.setClock(nextMoment(roll));
  }
}

/** Which call meets which fault depends on their order, so the months may have had no correction. */
async function goOnUntilCorrected() {
  for (let tries = 0; tries < 30 && !world.seen.has('corrected'); tries++) {
    for (const act of [request, settle]) {
      await Promise.all(customers.map((customer) => act(world, customer)));
      await report();
    }
  }
}

async function passCalmDays() {
  const [billing] = world.billings;
  for (let day = 0; day < 3; day++) {
    await world.clocked.wait(DAY);
    await deliverEvents();
    await billing.reportUsage();
  }
  await billing.reportUsage();
}

test('over four months of late events, failures and crashes, Stripe charges exactly what was admitted', async () => {
  world.stripe.meddle = unreliableStripe(world);
  await passMonths();
  await goOnUntilCorrected();
  world.stripe.meddle = undefined;
  await passCalmDays();

  const { problems, ...usage } = await world.billings[1].status();
  expect([post.undelivered(), usage]).toEqual([[], { unsent: [], refused: [] }]);
  for (const { reason } of problems) expect(reason).toMatch(/^Test keys used/);
  for (const customer of customers) {
    await expectPlanOfSubscription(customer);
    await expectCreditsOfPacks(world, customer);
    await expectChargesOfEachMonth(world, customer);
  }
  expect([...world.seen].sort()).toEqual(CASES.toSorted());
});
