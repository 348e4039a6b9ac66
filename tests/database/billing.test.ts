import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { inParallel, tally } from '../support';
import { BillingModel } from '../support/billing-model';
import { startClocked } from '../support/clocked';
import { createCustomer, limit } from '../support/plans';

const HOUR = 3_600_000;
let clocked, database, instances, nexus, setClock;

beforeAll(async () => {
  ({ database, instances, setClock } = clocked = await startClocked());
  [nexus] = instances;
});
afterAll(() => clocked.stop());

const tokenLimits = (limits) => Object.entries(limits).map(([per, count]) => limit(count, per, 'tokens'));

const amount = fc.nat(60);
const someLimits = fc.record(
  { day: fc.nat(80), month: fc.nat(200), lifetime: fc.nat(600) },
  { requiredKeys: [], noNullPrototype: true },
);
const step = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(fc.constant('admit'), amount) },
  { weight: 5, arbitrary: fc.tuple(fc.constant('settle'), amount, fc.nat(2)) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('topUp'), fc.integer({ min: -30, max: 70 }).filter(Boolean)) },
  { weight: 3, arbitrary: fc.tuple(fc.constant('wait'), fc.constantFrom(1, 3, 13, 25, 14 * 24)) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('toMonthEnd')) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('plan'), someLimits) },
  { weight: 1, arbitrary: fc.tuple(fc.constant('churn'), fc.boolean()) },
);
const anchors = fc.constantFrom(null, Date.parse('2027-01-31T05:00Z'), Date.parse('2029-08-30T23:00Z'));

test('random admissions, settlements, top-ups, plans, keys and passing months agree with a simple model', async () => {
  const seen = [];
  async function run(anchor, limits, steps) {
    const model = new BillingModel(anchor, Date.parse('2028-01-30T20:30Z'));
    model.limits = limits;
    await setClock(model.now);
    const { owner, plan, newKey, read, topUp, usage } = await createCustomer(nexus, tokenLimits(limits));
    await nexus.admin.owners.update({ owner, billing_anchor: anchor && new Date(anchor) });
    let key = await newKey();
    const wait = (until) => setClock((model.now = until));
    const actions = {
      async admit(on, tokens) {
        const [charge, verdict] = [model.admit(tokens), await on.verifyKey(key.key, { spend: { tokens } })];
        expect(verdict.code).toBe(charge ? 'VALID' : 'QUOTA_EXCEEDED');
        if (charge) charge.id = verdict.request_id;
        seen.push(charge?.paid ? 'paid by credits' : verdict.code);
      },
      async settle(on, tokens, back) {
        const charge = model.charges.at(-1 - back);
        if (!charge) return;
        const outcome = await on.settle(charge.id, { tokens }).then(
          ({ settled }) => (settled ? 'settled' : 'repeated'),
          (error) => (error.status === 409 ? 'late' : error),
        );
        expect(outcome).toBe(model.settle(charge, tokens));
        seen.push(
          outcome === 'settled' && charge.at < model.startOf('month') ? 'settled in the next month' : outcome,
        );
      },
      topUp: (_, change) => ((model.credits = Math.max(0, model.credits + change)), topUp('tokens', change)),
      wait: (_, hours) => wait(model.now + hours * HOUR),
      async toMonthEnd(on) {
        await wait(Math.max(model.now, model.resetOf('month') - 1));
        await actions.admit(on, 5);
        await wait(model.now + 1);
      },
      plan: (on, changed) =>
        on.admin.plans.put({ name: plan, limits: tokenLimits((model.limits = changed)) }),
      async churn(on, rotates) {
        const { id } = key;
        key = await (rotates ? on.as(owner).keys.rotate({ key_id: id }) : newKey());
        await on.as(owner).keys.delete({ id });
      },
    };
    for (const [nth, [action, ...values]] of steps.entries()) {
      await actions[action](instances[nth % 2], ...values);
      if (!['settle', 'wait', 'toMonthEnd'].includes(action)) continue;
      const { limits: balances, credits } = await read();
      expect([
        balances.map(({ per, used, resets_at }) => [per, used, Date.parse(resets_at) || undefined]),
        credits.tokens ?? 0,
      ]).toEqual([
        Object.keys(model.limits).map((per) => [per, model.used(per), model.resetOf(per)]),
        model.credits,
      ]);
    }
    const { entries } = await nexus.admin.owners.credits({ owner, limit: 200 });
    expect([
      await usage('tokens'),
      await usage('requests'),
      entries.reduce((sum, entry) => sum + entry.amount, 0),
    ]).toEqual([model.usage(), model.charges.length, model.credits]);
  }
  await fc.assert(
    fc.asyncProperty(anchors, someLimits, fc.array(step, { minLength: 40, maxLength: 40 }), run),
    {
      seed: 31,
      numRuns: 15,
      endOnFailure: true,
    },
  );
  expect(new Set(seen)).toEqual(
    new Set([
      'VALID',
      'QUOTA_EXCEEDED',
      'paid by credits',
      'settled',
      'settled in the next month',
      'repeated',
      'late',
    ]),
  );
});

test('a month from the 31st ends on the last day of a shorter one, and then on the 31st again', async () => {
  const { owner, read } = await createCustomer(nexus, [limit(1, 'month')]);
  await nexus.admin.owners.update({ owner, billing_anchor: '2027-01-31T05:00Z' });
  let time = '2027-12-31T05:00:00.000Z';
  const ends = [];
  while (ends.length < 4) {
    await setClock(time);
    ends.push((time = (await read()).limits[0].resets_at).slice(0, 13));
  }
  expect(ends).toEqual(['2028-01-31T05', '2028-02-29T05', '2028-03-31T05', '2028-04-30T05']);
});

test('a settlement after the month has ended belongs to that month, and a new anchor keeps only what came after it', async () => {
  const { owner, newKey, read } = await createCustomer(nexus, [limit(100, 'month', 'tokens')]);
  const { key } = await newKey();
  const spendAt = async (time, tokens) => (await setClock(time), nexus.verifyKey(key, { spend: { tokens } }));
  const [less, more] = [await spendAt('2028-01-31T23:00Z', 60), await spendAt('2028-01-31T23:00Z', 10)];
  await spendAt('2028-02-01T01:00Z', 30);
  await nexus.settle(less, { tokens: 1 });
  await nexus.settle(more, { tokens: 20 });
  expect(
    (
      await nexus.admin.owners.usage({ owner, meter: 'tokens', bucket: 'day', end_date: '2029-01-01' })
    ).buckets.map(({ count }) => count),
  ).toEqual([21, 30]);
  expect((await read()).limits[0].used).toBe(30);
  await spendAt('2028-02-09T10:30Z', 5);
  expect(
    (await nexus.admin.owners.update({ owner, billing_anchor: '2028-02-09T10:00Z' })).limits[0].used,
  ).toBe(5);
});

test('the default plan binds an owner with none, and not the system, from the next request', async () => {
  const keyOf = async (owner) =>
    (await nexus.admin.keys.create({ owner, name: randomUUID(), scopes: [] })).key;
  const keys = [await keyOf(`tenant:${randomUUID()}`), await keyOf('system')];
  const codes = () => Promise.all(keys.map(async (key) => (await instances[1].verifyKey(key)).code));
  expect(await codes()).toEqual(['VALID', 'VALID']);
  await Promise.all(
    ['a', 'b'].map((name) => nexus.admin.plans.put({ name, limits: [limit(0, 'day')], default: true })),
  );
  const defaults = (await nexus.admin.plans.list()).plans.filter((plan) => plan.default);
  onTestFinished(() => nexus.admin.plans.put({ name: defaults[0].name, limits: [] }));
  expect([defaults.length, await codes()]).toEqual([1, ['QUOTA_EXCEEDED', 'VALID']]);
  await expect(nexus.admin.plans.delete({ name: defaults[0].name })).rejects.toMatchObject({ status: 409 });
});

test('instances that share owners admit, settle, top up and delete keys at once without a deadlock', async () => {
  const limits = [
    limit(1e6, 'minute'),
    limit(1e6, 'hour', 'tokens'),
    limit(20, 'day', 'tokens'),
    limit(1e6, 'month', 'images'),
  ];
  const customers = await inParallel(5, () => createCustomer(nexus, limits));
  await Promise.all(customers.map(({ topUp }) => topUp('tokens', 1e6)));
  const outcomes = await inParallel(45, async (lane) => {
    const [on, { owner, newKey, topUp }] = [instances[lane % 3], customers[lane % 5]];
    const { id, key } = await newKey({ limits, quota: { limit: 99, period: 'day' } });
    const rounds = inParallel(6, async (round) => {
      const verdict = await on.verifyKey(key, {
        spend: round % 2 ? { tokens: 2, images: 1 } : { images: 1, tokens: 2 },
      });
      if (verdict.valid)
        await Promise.all([on.settle(verdict, { tokens: 3, images: 2 }), round === 0 && topUp('tokens', 1)]);
      return verdict.code;
    });
    if (lane % 2) await on.as(owner).keys.delete({ id });
    return rounds;
  });
  const { VALID, INVALID_KEY, ...others } = tally(outcomes.flat());
  expect([VALID + (INVALID_KEY ?? 0), others]).toEqual([270, {}]);
  const totals = await Promise.all(customers.map(({ usage }) => usage('tokens')));
  expect(totals.reduce((sum, total) => sum + total)).toBe(VALID * 3);
  await Promise.all(instances.map((each) => each.close()));
  expect(
    await database.sql('select deadlocks::int from pg_stat_database where datname = current_database()'),
  ).toEqual([{ deadlocks: 0 }]);
});
