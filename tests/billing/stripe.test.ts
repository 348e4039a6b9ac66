import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createNexusKeys } from '@nexus/auth';
import Stripe from 'stripe';
import Stripe14 from 'stripe-14';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { Refusal } from '../../scripts/stripe-stand-in/api';
import { NO_ANSWER } from '../../scripts/stripe-stand-in/server';
import { inParallel, runCli } from '../support';
import { DAY, HOUR, OFFER, startWorld } from './world';

let world, clocked, stripe, account, nexus, billing, newCustomer;

beforeAll(async () => {
  ({ clocked, stripe, account, nexus, newCustomer } = world = await startWorld());
  [billing] = world.billings;
});
beforeEach(async () => {
  stripe.meddle = undefined;
  account.events.length = 0;
  await clocked.database.sql(`truncate eco_billed_owners, eco_billing_customers, eco_private.usage_reports;
    delete from eco_private.hourly_work where name like 'Stripe%'`);
  await clocked.setClock('2028-01-31T10:17:23Z');
});
afterAll(() => world.stop());

const post = async (event, to = billing) => (await to.webhook(stripe.signed(event))).status;
async function deliver(to = billing) {
  for (const event of account.events.splice(0)) expect(await post(event, to)).toBe(200);
}
const isEvent = ({ path }) => path.endsWith('/meter_events');
const fail = (message, status) => Promise.reject(new Refusal(message, status));

async function subscriber(price = 'price_max', to = billing) {
  const customer = await newCustomer();
  const subscription = account.subscribe(customer.id, [price]);
  await deliver(to);
  return { ...customer, subscription };
}

describe.each([
  ['the newest SDK', Stripe],
  ['version 14', Stripe14],
])('with %s', (_, Sdk) => {
  let own;
  beforeAll(() => void (own = world.billingOn(clocked.instances[2], { Sdk })));

  test('a late "subscribed" after "cancelled" leaves the plan that Stripe has now', async () => {
    const { id, read } = await newCustomer();
    const subscription = account.subscribe(id, ['price_metered', 'price_pro']);
    const subscribed = account.events.at(-1);
    await deliver(own);
    expect(await read()).toMatchObject({
      plan: 'pro',
      billing_anchor: '2028-01-31T10:17:23.000Z',
      billing_problems: [],
    });
    account.update(subscription, { status: 'canceled' });
    await deliver(own);
    expect([await post(subscribed, own), (await read()).assigned_plan]).toEqual([200, null]);
  });

  test('a pack is granted once, times its quantity, when it is paid; a full refund takes back what is left', async () => {
    const { id, buy, spend, read } = await newCustomer();
    const left = async () => (await deliver(own), (await read()).credits.tokens ?? 0);
    const session = buy({ price_pack: 3, price_mug: 1 }, { later: true });
    expect(await left()).toBe(0);
    account.complete(session);
    await inParallel(8, () => own.sync(id));
    expect((await read()).credit_grants).toEqual([
      { meter: 'tokens', remaining: 300, expires_at: '2028-02-20T10:17:23.000Z' },
    ]);

    const withPlan = buy({ price_pro: 1, price_forever: 1 }, { mode: 'subscription' });
    account.refund(session, { inFull: false });
    expect(await left()).toBe(340);
    const reserved = await spend(300 + 120);
    account.refund(session);
    expect(await left()).toBe(40);
    await nexus.settle(reserved, { tokens: 0 });
    expect(await left()).toBe(40);
    account.refund(withPlan);
    expect(await left()).toBe(0);
  });

  test('Stripe gets live usage since the first sync that credits did not pay for, in its month, as it is settled', async () => {
    const { id, spend, test, buy, total, read } = await newCustomer();
    const early = await spend(20);
    await clocked.wait(1000);
    account.subscribe(id, ['price_pro'], { billing_cycle_anchor: account.seconds - 1 });
    buy({ price_forever: 1 });
    await deliver(own);
    await nexus.settle(early, { tokens: 5 });
    const end = Date.parse('2028-02-29T10:17:23Z');
    await clocked.setClock(end - 1);
    await spend(15, test);
    const reserved = await spend(300);
    expect([await own.reportUsage(), total()]).toEqual([{ sent: 1, refused: 0, failed: 0 }, 280]);

    await clocked.setClock(end);
    await spend(2);
    await nexus.settle(reserved, { tokens: 40 });
    expect((await own.status()).unsent).toMatchObject([
      { amount: -240 },
      { amount: 2, customer: id, meter: 'tokens' },
    ]);
    await clocked.instances[2].runDueWork();
    expect([total(0, end), total(end), await own.status()]).toEqual([
      40,
      2,
      {
        unsent: [],
        refused: [],
        problems: [
          {
            owner: (await read()).id,
            customer: id,
            reason: expect.stringMatching(/^Test keys used 15 tokens/),
          },
        ],
      },
    ]);
  });

  test('a thin event, a replayed one and a huge body are each refused for what they are', async () => {
    const answerTo = async (request) => {
      const response = await own.webhook(request);
      return `${response.status} ${await response.text()}`;
    };
    const thin = { object: 'v2.core.event', type: 'v1.billing.meter.no_meter_found', related_object: null };
    expect(await answerTo(stripe.signed(JSON.stringify(thin)))).toMatch(/^400 .*takes snapshot events/);

    await newCustomer();
    const [payload, timestamp] = [account.events.at(-1), Math.floor(Date.now() / 1000) - 301];
    const old = Stripe.webhooks.generateTestHeaderString({
      payload,
      timestamp,
      secret: stripe.webhookSecret,
    });
    const replayed = new Request(stripe.signed(payload), { headers: { 'Stripe-Signature': old } });
    expect(await answerTo(replayed)).toMatch(/^400 .*5 minutes old/);

    // It never ends, so only a reader that stops early can answer.
    const body = new ReadableStream({ start: (stream) => stream.enqueue(new Uint8Array(2 ** 20 + 1)) });
    const huge = new Request('http://localhost', { method: 'POST', body, duplex: 'half' });
    expect(await answerTo(huge)).toMatch(/^413 .*BODY_TOO_LARGE/);
  });

  test('a subscription that is active and unpaid keeps its plan, and is a problem until it is paid', async () => {
    const { read, subscription } = await subscriber('price_pro', own);
    const problemsAfter = async (change) => {
      change();
      await deliver(own);
      expect((await read()).plan).toBe('pro');
      return (await own.status()).problems.map(({ reason }) => reason).join();
    };
    const pause = (pause_collection) =>
      problemsAfter(() => account.update(subscription, { pause_collection }));
    const invoice = (...how) => problemsAfter(() => account.invoice(subscription, ...how));
    expect(await pause({ behavior: 'void' })).toMatch(`${subscription.id} stays in force while collection`);
    expect(await pause(null)).toBe('');
    expect(await invoice('void', 'subscription_create')).toMatch('latest invoice is void');
    expect(await invoice('uncollectible')).toMatch('latest invoice is uncollectible');
    expect(await invoice('paid')).toBe('');
    expect(await invoice('void', 'subscription_update')).toBe('');
  });

  test.each([true, false])(
    'a day-old report is checked, and not sent again. Stripe had it: %s',
    async (arrived) => {
      const { spend, total } = await subscriber('price_max', own);
      await spend(10);
      await own.reportUsage();
      await spend(7);
      stripe.meddle = (call, answer) => (isEvent(call) ? (arrived && answer(), fail('Down', 500)) : answer());
      expect((await own.reportUsage()).failed).toBe(1);
      stripe.meddle = undefined;
      await clocked.wait(DAY + 1000);
      for (const run of [1, 2]) await own.reportUsage(run);
      expect([total(), (await own.status()).unsent]).toEqual([17, []]);
    },
  );
});

describe('events', () => {
  test('a wrong, missing or unset signature changes nothing', async () => {
    const { id, read } = await newCustomer();
    account.subscribe(id, ['price_pro']);
    const event = account.events.at(-1);
    const statuses = await Promise.all(
      [
        billing.webhook(new Request(stripe.signed(event), { body: `${event} ` })),
        billing.webhook(new Request('http://localhost', { method: 'POST', body: event })),
        world.billingOn(clocked.instances[2], { webhookSecret: '' }).webhook(stripe.signed(event)),
      ].map(async (response) => (await response).status),
    );
    expect([statuses, (await read()).plan]).toEqual([[400, 400, 500], 'free']);
  });

  test('if Stripe or Postgres fails, the answer is a 5xx, and the event works when it comes again', async () => {
    const { id, read } = await newCustomer();
    account.subscribe(id, ['price_pro']);
    const event = account.events.at(-1);
    for (const status of [401, 429, 500]) {
      stripe.meddle = () => fail('No', status);
      expect(await post(event)).toBe(500);
    }
    stripe.meddle = undefined;
    const cutOff = createNexusKeys({
      ...clocked.options,
      databaseUrl: `${clocked.options.databaseUrl}_missing`,
    });
    expect(await post(event, world.billingOn(cutOff)).finally(cutOff.close)).toBeGreaterThanOrEqual(500);
    expect([await post(event), (await read()).plan]).toEqual([200, 'pro']);
  });

  test('of two syncs at once, the one that read first and ends last does not win', async () => {
    const { id, read, subscription } = await subscriber('price_pro');
    let slow;
    await new Promise((hasRead) => {
      stripe.meddle = (call, answer) => {
        if (!call.path.endsWith('/subscriptions')) return answer();
        stripe.meddle = undefined;
        const stale = answer();
        account.update(subscription, { status: 'canceled' });
        hasRead();
        return world.billings[1].sync(id).then(() => stale);
      };
      slow = billing.sync(id);
    });
    await slow;
    expect((await read()).plan).toBe('free');
  });

  test.each(
    Object.entries({ trialing: 'pro', past_due: 'pro', unpaid: 'free', paused: 'free', incomplete: 'free' }),
  )('a subscription that is %s leaves the plan %s', async (status, plan) => {
    const { read, subscription } = await subscriber('price_pro');
    account.update(subscription, { status });
    await deliver();
    expect((await read()).plan).toBe(plan);
  });

  test("the newest known subscription wins, across an owner's customers, and an admin's plan is not taken off", async () => {
    const { owner, team_id, read, subscription } = await subscriber('price_pro');
    const planNow = async () => (await deliver(), (await read()).plan);
    await clocked.wait(HOUR);
    const second = account.addCustomer({ team_id });
    expect(await planNow()).toBe('pro');
    const newer = account.subscribe(second, ['price_max']);
    expect(await planNow()).toBe('max');
    account.update(newer, { status: 'canceled' });
    expect(await planNow()).toBe('pro');
    await nexus.admin.owners.update({ owner, plan: 'max' });
    account.update(subscription, { status: 'canceled' });
    expect(await planNow()).toBe('max');
  });

  test.each([
    ['a subscription of its own', ({ id }) => account.subscribe(id, ['price_seats'])],
    [
      'another customer',
      ({ team_id }) => account.subscribe(account.addCustomer({ team_id }), ['price_seats']),
    ],
  ])('an add-on on %s does not keep a cancelled plan', async (_, addOn) => {
    const customer = await subscriber('price_pro');
    addOn(customer);
    await deliver();
    expect((await customer.read()).plan).toBe('pro');
    account.update(customer.subscription, { status: 'canceled' });
    await deliver();
    expect((await customer.read()).plan).toBe('free');
  });

  test("an unknown price keeps the plan in the place of the plan's own, and not beside it", async () => {
    const { read, subscription } = await subscriber('price_pro');
    const addOns = [...'abcdefghij'];
    const plans = [];
    for (const price of [['price_max'], ['price_unknown'], ['price_other'], []]) {
      account.update(subscription, {}, [...addOns, ...price]);
      await deliver();
      plans.push((await read()).plan);
    }
    expect(plans).toEqual(['max', 'max', 'max', 'free']);
  });

  test('a customer that an older release last read keeps its plan when repriced, and not by an add-on', async () => {
    const [repriced, cancelled] = [await subscriber('price_pro'), await subscriber('price_pro')];
    await clocked.database.sql('update eco_billing_customers set plan_subscription = null, add_ons = null');
    await clocked.wait(1000);
    account.update(repriced.subscription, {}, ['price_unknown']);
    account.subscribe(cancelled.id, ['price_seats']);
    account.update(cancelled.subscription, { status: 'canceled' });
    await deliver();
    expect([(await repriced.read()).plan, (await cancelled.read()).plan]).toEqual(['pro', 'free']);
  });

  test('after lookup keys move, subscribers keep their plan, a late payment grants, and a refund takes back', async () => {
    const credits = { bundle: { meter: 'tokens', amount: 40 } };
    const byKeys = world.billingOn(clocked.instances[2], { plans: { plus: 'pro' }, credits });
    const { read, buy } = await subscriber('price_plus', byKeys);
    const [paid, pending] = [buy({ price_bundle: 1 }), buy({ price_bundle: 2 }, { later: true })];
    await deliver(byKeys);
    for (const key of ['plus', 'bundle']) account.moveLookupKey(key, `price_new_${key}`);
    account.complete(pending);
    account.refund(paid);
    await deliver(byKeys);
    expect(await read()).toMatchObject({ plan: 'pro', credits: { tokens: 80 }, billing_problems: [] });

    // The usual options have no such pack, and these pass over all sessions so far.
    account.refund(pending);
    await deliver(world.billingOn(clocked.instances[2], { creditsSince: new Date(clocked.now + DAY) }));
    expect(await read()).toMatchObject({ plan: 'pro', credits: { tokens: 0 } });
  });

  test('a key that may not read invoices still sets plans', async () => {
    stripe.meddle = (call, answer) =>
      Object.values(call.fields).includes('data.latest_invoice') ? fail('Not permitted', 403) : answer();
    expect((await (await subscriber('price_pro')).read()).plan).toBe('pro');
  });

  test("a customer that is not ours makes no owner, and nor do the last events of an erased one's", async () => {
    const { id, owner, team_id, subscription } = await subscriber();
    await nexus.admin.owners.erase({ owner });
    account.update(subscription, { status: 'canceled' });
    account.subscribe(account.addCustomer({}), ['price_pro']);
    await deliver();
    const named = `select from eco_identities where external_id in ($1, 'undefined')
      union all select from eco_billing_customers where id = $2 and owner_id is not null`;
    expect(await clocked.database.sql(named, [team_id, id])).toEqual([]);
  });

  test('packs are found past the first page, stay with their first owner, and are passed over before creditsSince', async () => {
    const [{ id, buy, read }, next] = [await newCustomer(), await newCustomer()];
    buy({ price_pack: 1 });
    await clocked.wait(1000);
    buy({ ...Object.fromEntries([...'abcdefghij'].map((name) => [name, 1])), price_forever: 1 });
    for (let nth = 0; nth < 100; nth++) account.openCheckout(id, { price_pack: 1 });
    const later = world.billingOn(clocked.instances[2], { creditsSince: new Date(clocked.now) });
    await later.sync(id);
    account.customers.get(id).metadata.team_id = next.team_id;
    await later.sync(id);
    expect([(await read()).credits, (await next.read()).credits]).toEqual([{ tokens: 40 }, {}]);
  });

  test('a plan that does not exist yet is a 5xx and a problem, until it does', async () => {
    const { id, read } = await newCustomer();
    const early = world.billingOn(clocked.instances[2], { plans: { price_new: 'new' } });
    account.subscribe(id, ['price_new']);
    const event = account.events.at(-1);
    expect([await post(event, early), (await read()).billing_problems]).toEqual([
      500,
      ['Its plan, new, does not exist'],
    ]);
    await nexus.admin.plans.put({ name: 'new', limits: [] });
    expect([await post(event, early), await read()]).toMatchObject([
      200,
      { plan: 'new', billing_problems: [] },
    ]);
  });
});

describe('reports', () => {
  test('a refused customer and an unknown price hold up nobody, and are shown in status, doctor and to admins', async () => {
    const [refused, deleted, repriced, fine] = [
      await subscriber(),
      await subscriber(),
      await subscriber(),
      await subscriber(),
    ];
    await Promise.all([refused, deleted, fine].map(({ spend }) => spend(9)));
    account.deleteCustomer(deleted.id);
    account.update(repriced.subscription, {}, ['price_typo']);
    await deliver();
    stripe.meddle = (call, answer) =>
      Object.values(call.fields).includes(refused.id) ? fail('Never', 400) : answer();
    expect([await billing.reportUsage(), fine.total()]).toEqual([{ sent: 1, refused: 2, failed: 0 }, 9]);

    const status = await billing.status();
    expect(Object.fromEntries(status.refused.map(({ customer, reason }) => [customer, reason]))).toEqual({
      [refused.id]: 'Never',
      [deleted.id]: 'The customer has been deleted',
    });
    expect(status.problems).toHaveLength(3);
    expect((await refused.read()).billing_problems).toEqual(['9 tokens not sent: Never']);
    expect(await repriced.read()).toMatchObject({
      plan: 'max',
      billing_problems: [expect.stringContaining('price_typo')],
    });
    expect(await nexus.as(refused.owner).owners.get({ owner: refused.owner })).not.toHaveProperty(
      'billing_problems',
    );
    const { stdout } = await runCli(['doctor'], clocked.database.env);
    for (const text of [refused.id, deleted.id, 'price_typo']) expect(stdout).toContain(text);

    stripe.meddle = undefined;
    await billing.reportUsage();
    expect([refused.total(), (await refused.read()).billing_problems]).toEqual([9, []]);
  });

  test('nothing is sent to a meter that Stripe lacks or that does not sum, and its own payload keys are used', async () => {
    const { id, spend } = await subscriber();
    await spend(9);
    const renamed = world.billingOn(clocked.instances[2], { meters: { tokens: 'odd' } });
    const refusal = async () => (await renamed.reportUsage(), (await renamed.status()).refused[0]?.reason);
    expect(await refusal()).toBe('Stripe has no active meter with the event name odd');
    account.addMeter('odd', {
      default_aggregation: { formula: 'count' },
      value_settings: { event_payload_key: 'n' },
    });
    expect(await refusal()).toBe("Stripe's meter odd must sum raw events");
    account.meters.at(-1).default_aggregation.formula = 'sum';
    expect([await refusal(), account.total(id, 'odd')]).toEqual([undefined, 9]);
  });

  test.each([
    ['is misspelt', 'api_tokns', () => {}],
    [
      'names a meter that counts',
      'counts',
      (name) => account.addMeter(name, { default_aggregation: { formula: 'count' } }),
    ],
  ])('usage whose event name %s is sent once the name is corrected', async (_, name, prepare) => {
    prepare(name);
    const { spend, total } = await subscriber();
    await spend(9);
    const mistaken = world.billingOn(clocked.instances[2], { meters: { tokens: name } });
    expect((await mistaken.reportUsage()).refused).toBe(1);
    await clocked.wait(3 * DAY);
    await spend(2);
    await nexus.runDueWork();
    expect([total(), await billing.status()]).toEqual([11, { unsent: [], refused: [], problems: [] }]);
  });

  test('a report that a new meter may have got is not sent again by an instance with the old name', async () => {
    const { id, spend, total } = await subscriber();
    await spend(1);
    await nexus.runDueWork();
    account.addMeter('newer');
    await spend(9);
    stripe.meddle = (call, answer) => (isEvent(call) ? (answer(), NO_ANSWER) : answer());
    await world.billingOn(clocked.instances[2], { meters: { tokens: 'newer' } }).reportUsage();
    stripe.meddle = undefined;
    await nexus.runDueWork();
    expect([total(), account.total(id, 'newer'), (await billing.status()).unsent]).toEqual([1, 9, []]);
  });

  test.each([
    ['api_tokens', 8],
    ['misspelt', 0],
  ])(
    "due work lists Stripe's meters once an hour, though each run is a new instance: %s",
    async (name, sent) => {
      const { spend, total } = await subscriber();
      let lists = 0;
      stripe.meddle = (call, answer) => ((lists += Number(call.path.endsWith('/meters'))), answer());
      for (let run = 0; run < 8; run++) {
        await spend(1);
        const fresh = createNexusKeys(clocked.options);
        world.billingOn(fresh, { meters: { tokens: name } });
        await fresh.runDueWork().finally(fresh.close);
        await clocked.wait(HOUR / 4);
      }
      expect([lists, total()]).toEqual([2, sent]);
    },
  );

  test('a process that is killed between sending and recording bills nothing twice', async () => {
    const { spend, total } = await subscriber();
    await spend(9);
    const given = { options: clocked.options, connection: stripe.connection, meters: OFFER.meters };
    const child = spawn(process.execPath, [
      '--import',
      'tsx',
      'tests/billing/dying-reporter.ts',
      JSON.stringify(given),
    ]);
    stripe.meddle = (call, answer) =>
      isEvent(call) ? (answer(), child.kill('SIGKILL'), NO_ANSWER) : answer();
    expect([await once(child, 'exit'), total(), (await billing.status()).unsent.length]).toEqual([
      [null, 'SIGKILL'],
      9,
      1,
    ]);
    stripe.meddle = undefined;
    await billing.reportUsage();
    expect([total(), (await billing.status()).unsent]).toEqual([9, []]);
  });

  test('a run sends one event for an owner, meter and month, whatever its requests, and parallel runs no more usage', async () => {
    const { id, spend, total } = await subscriber();
    for (let hour = 0; hour < 5; hour++) await inParallel(10, () => spend(1)).then(() => clocked.wait(HOUR));
    await inParallel(6, (nth) => world.billings[nth % 2].reportUsage());
    expect([account.meterEvents.get(id).length, total()]).toEqual([1, 50]);
  });

  test('an app whose due work never reports is told so', async () => {
    const { read } = await subscriber();
    await clocked.database.sql(`update eco_billed_owners set reported_at = now() - interval '61 minutes'`);
    expect((await read()).billing_problems).toEqual([expect.stringContaining('not been reported')]);
    await nexus.runDueWork();
    expect((await read()).billing_problems).toEqual([]);
  });

  test('a cron route that never met stripeBilling says so, unless something else reports', async () => {
    await subscriber();
    const warnings = [];
    const { DATABASE_URL: databaseUrl, API_KEY_ENCRYPTION_KEY: apiKeyEncryptionKey } = clocked.database.env;
    const logger = { ...console, warn: (_, message) => warnings.push(message) };
    const cronSecret = 'c'.repeat(32);
    const unbilled = createNexusKeys({ databaseUrl, apiKeyEncryptionKey, cronSecret, logger });
    onTestFinished(unbilled.close);
    const headers = { Authorization: `Bearer ${cronSecret}` };
    const cron = async () => (await unbilled.cron(new Request('http://localhost/cron', { headers }))).json();

    await clocked.database.sql(`update eco_billed_owners set reported_at = now() - interval '61 minutes'`);
    const warning = expect.stringContaining('Call stripeBilling');
    expect(await cron()).toEqual({ status: 'ok', warning });
    await unbilled.runDueWork();
    expect(warnings).toEqual([warning, warning]);
    await billing.reportUsage();
    expect(await cron()).toEqual({ status: 'ok' });
  });
});

test.each([
  [{ meters: { tokns: 'a' } }, /unknown meter, "tokns". The choices are: requests, cost, tokens/],
  [{ meters: { tokens: 'a', requests: 'a' } }, /event name of its own/],
  [{ credits: { price: { meter: 'tokens', amount: 0 } } }, /amount/],
  [{ plan: {} }, /Unrecognized key: "plan"/],
  [{ stripe: Stripe }, /must be a client/],
])('a slip in the options throws where they are given: %#', (options, message) => {
  const configured = createNexusKeys({ config: { meters: ['tokens'] } });
  expect(() => world.billingOn(configured, options)).toThrow(message);
});
