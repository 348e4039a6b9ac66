import { randomUUID } from 'node:crypto';
import { createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { inParallel, shared, tally } from '../support';
import { startClocked } from '../support/clocked';
import { callRoute, createCustomer, limit } from '../support/plans';

const DAY = 86_400_000;
let clocked, nexus, other;

beforeAll(async () => ([nexus, other] = (clocked = await startClocked()).instances));
beforeEach(() => clocked.setClock('2028-01-10T08:00Z'));
afterAll(() => clocked.stop());

async function customerOn(limits) {
  const customer = await createCustomer(nexus, [limit(1e6, 'minute'), ...limits]);
  const { owner } = customer;
  const key = await customer.newKey();
  const ledger = async () => (await nexus.admin.owners.credits({ owner })).entries.toReversed();
  return {
    ...customer,
    key,
    ledger,
    spend: (tokens, on = nexus, by = key) => on.verifyKey(by.key, { spend: { tokens } }),
    sum: (start_date, end_date, more) =>
      nexus.admin.owners.usage({ owner, meter: 'tokens', start_date, end_date, ...more }),
    setBudgets: (...budgets) => nexus.as(owner).owners.setBudgets({ owner, budgets }),
    grant: (amount, days, idempotency_key = randomUUID()) =>
      nexus.admin.owners.addCredits({
        owner,
        meter: 'tokens',
        amount,
        idempotency_key,
        expires_at: days && new Date(clocked.now + days * DAY),
      }),
    /** What is left of each grant. It first checks that the grants and the ledger both sum to the balance. */
    async left() {
      const { credits, credit_grants } = await customer.read();
      const left = credit_grants.map(({ remaining }) => remaining);
      const sums = [left, (await ledger()).map(({ amount }) => amount)].map((each) =>
        each.reduce((a, b) => a + b, 0),
      );
      expect(sums).toEqual([credits.tokens, credits.tokens]);
      return left;
    },
  };
}

describe('usage', () => {
  const [JANUARY, FEBRUARY, MARCH] = ['01-31', '02-29', '03-31'].map((day) => `2028-${day}T10:17:23.000Z`);
  const lastBefore = (time) => new Date(Date.parse(time) - 1).toISOString();

  test.each(['hour', 'day'])(
    'a month that ends inside an hour is exact, by %s, however its end is given',
    async (bucket) => {
      const { owner, spend, sum } = await customerOn([]);
      await nexus.admin.owners.update({ owner, billing_anchor: JANUARY });
      await clocked.setClock(lastBefore(FEBRUARY));
      const reserved = await spend(4000);
      await clocked.setClock(FEBRUARY);
      await spend(2);
      await other.settle(reserved, { tokens: 40 });

      for (const end of [FEBRUARY, lastBefore(FEBRUARY)]) {
        expect(await sum(JANUARY, end, { bucket })).toMatchObject({
          total: 40,
          start_date: JANUARY,
          end_date: lastBefore(FEBRUARY),
        });
      }
      expect(await sum(FEBRUARY, MARCH, { bucket })).toMatchObject({ total: 2, buckets: [{ count: 2 }] });
      expect(await sum('2028-02-29T10:17:24Z', '2028-02-29T10:30Z')).toMatchObject({
        total: 42,
        start_date: '2028-02-29T10:00:00.000Z',
        end_date: '2028-02-29T10:59:59.999Z',
      });

      // Also once the anchor has moved on.
      await clocked.setClock('2028-04-20T00:00Z');
      await nexus.admin.owners.update({ owner, billing_anchor: '2028-04-15T03:04:05Z' });
      expect([(await sum(JANUARY, FEBRUARY)).total, (await sum(FEBRUARY, MARCH)).total]).toEqual([40, 2]);
    },
  );

  test('an anchor alone makes requests exact too', async () => {
    const owner = `tenant:${randomUUID()}`;
    await nexus.admin.owners.update({ owner, billing_anchor: JANUARY });
    const { key } = await nexus.as(owner).keys.create({ name: 'Key', scopes: [] });
    for (const time of [lastBefore(FEBRUARY), FEBRUARY, FEBRUARY])
      await clocked.setClock(time).then(() => nexus.verifyKey(key));
    const total = async (start_date, end_date) =>
      (await nexus.admin.owners.usage({ owner, start_date, end_date })).total;
    expect([await total(JANUARY, FEBRUARY), await total(FEBRUARY, MARCH)]).toEqual([1, 2]);
  });

  test("mode tells test keys' usage from live keys', after settling, with no plan, and once they are deleted", async () => {
    const { owner: planned, spend, newKey } = await customerOn([]);
    await nexus.settle(await spend(100, nexus, await newKey({ test_mode: true })), { tokens: 30 });
    await spend(7);
    const byMode = (owner, meter) =>
      Promise.all(
        ['live', 'test', undefined].map(
          async (mode) => (await nexus.admin.owners.usage({ owner, meter, mode })).total,
        ),
      );
    expect(await byMode(planned, 'tokens')).toEqual([7, 30, 37]);

    const owner = `tenant:${randomUUID()}`;
    const keys = await inParallel(3, (nth) =>
      nexus.as(owner).keys.create({ name: `${nth}`, scopes: [], test_mode: nth > 0 }),
    );
    await Promise.all(keys.map(({ key }) => nexus.verifyKey(key)));
    await nexus.as(owner).keys.delete({ id: keys[1].id });
    expect(await byMode(owner, 'requests')).toEqual([1, 2, 3]);
  });
});

describe('credits', () => {
  const prepaid = () => customerOn([limit(0, 'month', 'tokens')]);

  test('those that expire first are spent first, and a refund goes back to the grant that paid', async () => {
    const { grant, spend, left } = await prepaid();
    for (const days of [undefined, 30, 2]) await grant(100, days);
    const [first, second] = [await spend(130), await spend(100)];
    expect(await left()).toEqual([70]);
    await nexus.settle(first, { tokens: 90 });
    expect(await left()).toEqual([10, 30, 70]);
    await nexus.settle(second, { tokens: 125 });
    expect(await left()).toEqual([15, 70]);
    await grant(-20);
    expect(await left()).toEqual([65]);
  });

  test('expiry is an entry in the ledger, whether a request, a reader or due work comes first', async () => {
    const [spender, reader, idle] = await inParallel(3, prepaid);
    await Promise.all([spender, reader, idle].map(({ grant }) => grant(5).then(() => grant(100, 1))));
    await clocked.wait(DAY - 1);
    expect((await spender.spend(10)).code).toBe('VALID');
    await clocked.wait(1);
    expect((await spender.spend(6)).code).toBe('QUOTA_EXCEEDED');
    expect(await reader.left()).toEqual([5]);
    await nexus.runDueWork();
    const expired =
      'select amount::int from eco_credit_entries where expired and owner_id = any ($1) order by 1';
    expect(await clocked.database.sql(expired, [[spender.id, reader.id, idle.id]])).toEqual(
      [-100, -100, -90].map((amount) => ({ amount })),
    );
    expect((await idle.ledger()).at(-1)).toMatchObject({
      kind: 'expiry',
      amount: -100,
      idempotency_key: null,
    });
  });

  test('a refund does not bring back a grant that has expired', async () => {
    const { grant, spend, left } = await prepaid();
    await grant(100, 0.5);
    await grant(50);
    const reserved = await spend(120);
    await clocked.wait(DAY / 2);
    await nexus.settle(reserved, { tokens: 0 });
    expect(await left()).toEqual([50]);
  });

  test('an expiry that has passed, is on a removal, or differs in a repeat is refused', async () => {
    const { grant, left } = await prepaid();
    const refusal = { status: 400, errors: [{ field: 'expires_at' }] };
    await expect(grant(1, -1)).rejects.toMatchObject(refusal);
    await expect(grant(-1, 1)).rejects.toMatchObject(refusal);
    await grant(9, 1, 'once');
    await grant(9, 1, 'once');
    await expect(grant(9, 2, 'once')).rejects.toMatchObject({ status: 409 });
    expect(await left()).toEqual([9]);
  });

  test('400 parallel requests on two instances spend exactly what has not expired, each from the right grant', async () => {
    const { grant, spend, left } = await prepaid();
    for (const [amount, days] of [[500, 1], [100, 2], [101, 3], [100]]) await grant(amount, days);
    await clocked.wait(DAY);
    const verdicts = await inParallel(400, (nth) => spend(3, nth % 2 ? nexus : other));
    expect([tally(verdicts.map(({ code }) => code)), await left()]).toEqual([
      { VALID: 100, QUOTA_EXCEEDED: 300 },
      [1],
    ]);
    await Promise.all(
      verdicts.filter(({ valid }) => valid).map((verdict) => other.settle(verdict, { tokens: 0 })),
    );
    expect(await left()).toEqual([100, 101, 100]);
  });
});

describe('budgets', () => {
  test('a budget counts the month so far and what credits pay, names itself, and resets', async () => {
    const { key, grant, spend, setBudgets, read } = await customerOn([limit(50, 'month', 'tokens')]);
    await grant(1000);
    await spend(70);
    expect((await setBudgets(limit(100, 'month', 'tokens'))).budgets).toMatchObject([
      { used: 70, remaining: 30 },
    ]);
    await nexus.settle(await spend(30), { tokens: 20 });
    const response = await callRoute(
      nexus.requireScopes([], { spend: { tokens: 11 } })(() => new Response()),
      key,
    );
    expect([response.status, await response.json()]).toMatchObject([
      429,
      { code: 'QUOTA_EXCEEDED', limit: limit(100, 'month', 'tokens'), limit_of: 'budget' },
    ]);
    expect(await read()).toMatchObject({ credits: { tokens: 960 }, month: { used: { tokens: 90 } } });
    await clocked.setClock('2028-02-01');
    expect((await spend(100)).code).toBe('VALID');
  });

  test("a budget only narrows: above the plan, it is the plan's limit that refuses", async () => {
    const { spend, setBudgets } = await customerOn([limit(50, 'month', 'tokens')]);
    await setBudgets(limit(500, 'month', 'tokens'));
    expect(await spend(51)).toMatchObject({ code: 'QUOTA_EXCEEDED', limit_of: 'owner' });
  });

  test('400 parallel requests on two instances spend exactly a budget, which is announced once at 80% and 100%', async () => {
    const { id, owner, grant, spend, setBudgets, usage } = await customerOn([limit(0, 'month', 'tokens')]);
    await grant(1e6);
    await setBudgets(limit(300, 'day', 'tokens'));
    const events = ['owner.limit_nearing', 'owner.limit_reached'];
    const endpoint = await nexus
      .as(owner)
      .webhooks.create({ url: 'https://hooks.example.com/never-sent', events });
    onTestFinished(() => nexus.as(owner).webhooks.delete({ id: endpoint.id }));
    const verdicts = await inParallel(400, (nth) => spend(3, nth % 2 ? nexus : other));
    expect([tally(verdicts.map(({ limit_of }) => limit_of ?? 'admitted')), await usage('tokens')]).toEqual([
      { admitted: 100, budget: 300 },
      300,
    ]);
    const queued = await clocked.database.sql(
      `select payload from eco_webhook_deliveries order by payload ->> 'type'`,
    );
    const data = { owner_id: id, limit: limit(300, 'day', 'tokens'), limit_of: 'budget' };
    expect(queued).toMatchObject(events.map((type) => ({ payload: { type, data } })));
  });

  test("behind handlers(), an owner's admin sets budgets and its member cannot", async () => {
    const { owner, read } = await customerOn([]);
    const put = (role, budgets) =>
      nexus.handlers({ basePath: '/api', authorize: () => ({ owner, role }) }).PUT(
        new Request(`http://localhost/api/owners/${owner}/budgets`, {
          method: 'PUT',
          headers: { 'Content-Type': 'application/json' },
          body: JSON.stringify({ budgets }),
        }),
      );
    const statuses = [];
    for (const [role, per] of [
      ['admin', 'day'],
      ['member', 'month'],
      ['admin', 'minute'],
    ])
      statuses.push((await put(role, [limit(5, per)])).status);
    expect([statuses, (await read()).budgets]).toMatchObject([[200, 403, 400], [limit(5, 'day')]]);
  });
});

describe('spending outside a request', () => {
  const charge = (owner, tokens, idempotency_key, on = nexus) =>
    on.admin.owners.spend({ owner, spend: { tokens }, idempotency_key });

  test('it is charged once, to the plan and then credits, and counts no request', async () => {
    const { owner, grant, left, usage } = await customerOn([limit(50, 'month', 'tokens')]);
    await grant(30);
    const answers = await inParallel(20, (nth) => charge(owner, 60, 'job', nth % 2 ? nexus : other));
    expect(tally(answers.map(({ charged }) => charged))).toEqual({ true: 1, false: 19 });
    await expect(charge(owner, 61, 'job')).rejects.toMatchObject({ status: 409 });
    expect([await usage('tokens'), await usage('requests'), await left()]).toEqual([60, 0, [20]]);
  });

  test('a refusal is a 429 that names the limit, and leaves the key unused', async () => {
    const { owner, setBudgets } = await customerOn([]);
    await setBudgets(limit(5, 'day', 'tokens'));
    await expect(charge(owner, 6, 'job')).rejects.toMatchObject({
      status: 429,
      limit_of: 'budget',
      retryAfter: 16 * 3600,
    });
    await setBudgets();
    expect((await charge(owner, 6, 'job')).charged).toBe(true);
    await expect(
      nexus.as(owner).owners.spend({ owner, spend: {}, idempotency_key: 'a' }),
    ).rejects.toMatchObject({ status: 403 });
  });

  test.each(['Postgres', 'Redis'])('it shares windows in %s with requests', async (store) => {
    const on = createNexusKeys({ ...clocked.options, redisUrl: store === 'Redis' ? shared.redisUrl : null });
    onTestFinished(on.close);
    const { owner, spend } = await customerOn([limit(10, 'hour', 'tokens')]);
    await spend(4, on);
    for (const key of ['one', 'one']) await charge(owner, 4, key, on);
    await expect(charge(owner, 4, 'two', on)).rejects.toMatchObject({ status: 429, code: 'RATE_LIMITED' });
  });
});
