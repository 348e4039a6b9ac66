import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { inParallel, shared, statusesOf, tally } from '../support';
import { limit } from '../support/plans';
import { startRelay } from '../support/relay';
import { startTables } from '../support/tables';

const SCHEMA = `
  create table items (id serial primary key, team text, n int check (n <> 13));
  alter table items enable row level security`;
const items = { tenant: 'team', read: ['id', 'n'], write: ['n'], cost: 2, spend: { rows: 1 } };
const CONFIG = { meters: ['rows'], tables: { items } };

let app;
beforeAll(async () => void (app = await startTables(SCHEMA, CONFIG)));
afterAll(() => app.stop());

async function customerWith(limits, fields = {}) {
  const customer = await app.customer(fields);
  await app.nexus.admin.owners.update({ owner: customer.owner, limits });
  return customer;
}

const post = (api, key, n = 1) => api('POST', '/items', { n }, { 'Idempotency-Key': key });
const used = async ({ owner }, meter) => (await app.nexus.admin.owners.usage({ owner, meter })).total;
const rowsAndCharge = async (customer) => [
  (await app.sql('select from items where team = $1', [customer.id])).length,
  await used(customer, 'rows'),
];

describe.each([
  ['a month', 'month', 'QUOTA_EXCEEDED', () => ({})],
  ['an hour', 'hour', 'RATE_LIMITED', () => ({})],
  ['an hour, in Redis', 'hour', 'RATE_LIMITED', () => ({ redisUrl: shared.redisUrl })],
])('with 3 rows %s', (_, per, code, options) => {
  test('refusals and repeats use none, and the last create can be repeated', async () => {
    const customer = await customerWith([limit(3, per, 'rows')]);
    const api = app.open(options(), { mcp: true }).clientFor(customer.key);
    for (const key of ['a', 'b']) {
      expect((await post(api, key, 13)).status).toBe(400);
      for (let nth = 0; nth < 2; nth++) expect((await post(api, key)).status).toBe(201);
    }
    const last = await post(api, 'c');
    expect(await post(api, 'c')).toMatchObject({ status: 201, text: last.text });
    expect((await post(api, 'c', 2)).status).toBe(422);

    for (const refused of [await post(api, 'd'), await api.tool('create_items', { n: 1 })]) {
      expect(refused).toMatchObject({
        status: 429,
        body: { code, limit: limit(3, per, 'rows'), limit_of: 'owner' },
      });
      expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(0);
    }
    expect(await rowsAndCharge(customer)).toEqual([3, 3]);
    // As on any route, a request that a limit refuses is no request, and every other is one.
    expect([await used(customer, 'requests'), await used(customer, 'cost')]).toEqual([9, 18]);
    const { requests } = await app.nexus.as(customer.owner).requests.list();
    expect(tally(requests.map(({ outcome, status_code }) => `${outcome} ${status_code}`))).toEqual({
      'VALID 201': 6,
      'VALID 400': 2,
      'VALID 422': 1,
      [`${code} 429`]: 2,
    });
  });
});

test.each(['month', 'hour'])(
  'parallel repeats on two instances keep no create from fitting in the %s, and no more fit',
  async (per) => {
    const customer = await customerWith([limit(50, per, 'rows')]);
    const calls = [customer.api, app.open().clientFor(customer.key)];
    expect(await statusesOf(inParallel(200, (nth) => post(calls[nth % 2], `${nth >> 2}`)))).toEqual({
      201: 200,
    });
    await app.nexus.admin.owners.update({ owner: customer.owner, limits: [limit(60, per, 'rows')] });
    expect(await statusesOf(inParallel(30, (nth) => post(calls[nth % 2], randomUUID())))).toEqual({
      201: 10,
      429: 20,
    });
    expect(await rowsAndCharge(customer)).toEqual([60, 60]);
  },
);

test("a key's own quota binds creates, good and bad, and its headers count them", async () => {
  const customer = await app.customer({ quota: { limit: 4, period: 'day' } });
  const answers = [];
  for (const n of [1, 13, 1, 13]) answers.push(await post(customer.api, randomUUID(), n));
  expect(answers.map(({ status, headers }) => `${status} ${headers.get('x-quota-remaining')}`)).toEqual([
    '201 2',
    '400 0',
    '429 0',
    '429 0',
  ]);
  expect(await rowsAndCharge(customer)).toEqual([1, 1]);
});

test('a limit that refuses a create is announced, although the create is undone', async () => {
  const customer = await customerWith([limit(0, 'day', 'rows')]);
  expect((await post(customer.api, 'a')).status).toBe(429);
  const { id } = await app.nexus.admin.owners.get({ owner: customer.owner });
  const announced = await app.sql('select event from eco_private.announced_limits where counter = $1', [
    `${id} rows`,
  ]);
  expect(announced).toEqual([{ event: 'reached' }]);
});

test('a create whose reply is lost says that it may have happened, and is charged once', async () => {
  const relay = await startRelay(app.env.DATABASE_URL);
  const { nexus, clientFor } = app.open({ databaseUrl: relay.url });
  onTestFinished(() => nexus.close().then(relay.stop));
  const customer = await app.customer();
  const api = clientFor(customer.key);
  relay.loseReplyTo('insert into public.items');
  expect(await post(api, 'a')).toMatchObject({
    status: 503,
    body: { code: 'UNAVAILABLE', error: expect.stringContaining('may have happened') },
  });
  expect([...(await rowsAndCharge(customer)), await used(customer, 'requests')]).toEqual([1, 1, 1]);
  expect((await post(api, 'a')).headers.get('idempotent-replayed')).toBe('true');
  expect(await rowsAndCharge(customer)).toEqual([1, 1]);

  const { key } = await nexus.verifyKey(customer.key);
  relay.loseReplyTo('commit\0');
  await expect(nexus.withKeyOwner(key, async () => undefined)).rejects.toThrow('may have happened');
});

test("a create with a charge takes one round trip beside the verdict's two", async () => {
  const relay = await startRelay(app.env.DATABASE_URL);
  const { nexus, clientFor } = app.open({ databaseUrl: relay.url });
  onTestFinished(() => nexus.close().then(relay.stop));
  const api = clientFor((await customerWith([limit(10, 'month', 'rows')])).key);
  await post(api, 'a');
  relay.sent.length = 0;
  await post(api, 'b');
  // A connection that has been quiet is first asked whether it lives.
  expect(relay.sent.filter((text) => !text.endsWith('select\0'))).toHaveLength(3);
});

test.each(['repeatable read', 'serializable'])(
  "when the role's default is %s, keys are made, and charges equal rows",
  async (level) => {
    await app.sql(`alter role current_user set default_transaction_isolation = '${level}'`);
    onTestFinished(() => app.sql('alter role current_user reset default_transaction_isolation'));
    const instances = [app.open(), app.open()];
    const customer = { id: randomUUID() };
    customer.owner = `tenant:${customer.id}`;
    const { key } = await instances[0].nexus
      .as(customer.owner)
      .keys.create({ name: 'First', scopes: ['items.write'] });
    const answers = inParallel(40, (nth) => post(instances[nth % 2].clientFor(key), `${nth % 5}`));
    expect(await statusesOf(answers)).toEqual({ 201: 40 });
    expect([...(await rowsAndCharge(customer)), await used(customer, 'requests')]).toEqual([5, 5, 40]);
  },
);
