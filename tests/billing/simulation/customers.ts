import { DAY } from '../world';
import { dice } from './dice';

// What customers do. Each keeps its own record of it, which the books are checked against.

export async function newCustomers(world, count) {
  const customers = [];
  for (let nth = 0; nth < count; nth++) {
    const record = { charges: [], packs: [], anchors: [] };
    // The first keeps its subscription, whose months end on the 31st.
    customers.push({ ...(await world.newCustomer()), ...record, roll: dice(nth), isLoyal: nth === 0 });
  }
  return customers;
}

// What credits have paid is read from the ledger, which reports are not made from.
async function paidSoFar({ clocked }, { team_id }) {
  const [{ paid }] = await clocked.database.sql(
    `select coalesce(-sum(amount), 0)::int as paid from eco_credit_entries join eco_identities on eco_id = owner_id
     where external_id = $1 and hour is not null`,
    [team_id],
  );
  return paid;
}

async function charging(world, customer, charge, act) {
  const before = await paidSoFar(world, customer);
  await act();
  charge.paid += (await paidSoFar(world, customer)) - before;
  if (charge.paid > 0) world.seen.add('paid by credits');
}

export async function request(world, customer) {
  const { clocked, seen } = world;
  const { roll, spend, charges } = customer;
  const charge = { at: clocked.now, amount: roll(90), paid: 0, live: roll(5) > 0, billed: customer.synced };
  await charging(world, customer, charge, async () => {
    const key = charge.live ? undefined : customer.test;
    charge.verdict = await spend(charge.amount, key, clocked.instances[roll(2)]);
  });
  seen.add(charge.verdict.code);
  if (charge.verdict.valid) charges.push(charge);
}

export async function settle(world, customer) {
  const { clocked } = world;
  const charge = customer.charges.findLast(({ at, settled }) => !settled && at > clocked.now - DAY);
  if (!charge) return;
  Object.assign(charge, { settled: true, amount: customer.roll(100) });
  await charging(world, customer, charge, () =>
    clocked.instances[customer.roll(2)].settle(charge.verdict, { tokens: charge.amount }),
  );
}

const pick = ({ roll }, choices) => choices[roll(choices.length)];

function changeSubscription({ account }, customer, choice) {
  const { id, subscription, isLoyal } = customer;
  if (!subscription || subscription.status === 'canceled') {
    customer.subscription = account.subscribe(id, ['price_pro']);
  } else if (choice < 2) {
    const status = pick(customer, ['active', 'past_due']);
    account.update(subscription, { status }, [pick(customer, ['price_pro', 'price_max'])]);
  } else if (choice === 2 && !isLoyal) {
    account.update(subscription, { status: 'canceled' });
  }
}

function buyPack(customer) {
  const price = pick(customer, ['price_pack', 'price_forever']);
  const quantity = 1 + customer.roll(3);
  customer.packs.push(customer.buy({ [price]: quantity }, { later: customer.roll(3) === 0 }));
}

/** A `choice` above 18 does nothing. */
export function shop(world, customer, choice) {
  const lastPack = (status) => customer.packs.findLast((pack) => pack.payment_status === status);
  const [owing, paid] = [lastPack('unpaid'), lastPack('paid')];
  if (choice < 8) changeSubscription(world, customer, choice);
  else if (choice < 12) buyPack(customer);
  else if (choice < 18 && owing) world.account.complete(owing);
  else if (choice === 18 && paid) world.account.refund(Object.assign(paid, { refunded: true }));
}
