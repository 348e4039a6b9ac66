import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createNexusKeys, NexusError } from '@nexus/auth';
import { afterAll, expect, test } from 'vitest';
import { chatRoute } from '../../examples/billing/chat.js';
import { tokensToInvoice } from '../../examples/billing/invoice.js';
import { createKey, inParallel, ok, shared, signUpAdmin, sql, tally } from '../support';
import { closeGate } from '../support/gate';
import { callRoute, createCustomer, limit } from '../support/plans';

const [nexus, other] = [
  createNexusKeys({ logLevel: 'silent' }),
  createNexusKeys({ redisUrl: shared.redisUrl }),
];
afterAll(() => Promise.all([nexus.close(), other.close()]));

async function customerWith(tokens, rules?) {
  const customer = await createCustomer(nexus, [limit(tokens, 'month', 'tokens')]);
  const key = await customer.newKey(rules);
  const spend = (amount, instance = nexus) => instance.verifyKey(key.key, { spend: { tokens: amount } });
  async function state() {
    const { limits, credits } = await customer.read();
    return { used: limits[0].used, credits: credits.tokens ?? 0, usage: await customer.usage('tokens') };
  }
  return { ...customer, key, spend, state };
}

test('a spend is charged on admission, so parallel requests cannot overspend', async () => {
  const { spend, state } = await customerWith(1000);
  const verdicts = await inParallel(40, (nth) => spend(300, nth % 2 ? nexus : other));
  expect(tally(verdicts.map(({ code }) => code))).toEqual({ VALID: 3, QUOTA_EXCEEDED: 37 });
  expect(await state()).toEqual({ used: 900, credits: 0, usage: 900 });
});

test('less is refunded to the credits and then the period that paid, and more is recorded in full', async () => {
  const { spend, state, topUp } = await customerWith(100);
  await topUp('tokens', 50);
  await nexus.settle(await spend(140), { tokens: 110 });
  expect(await state()).toEqual({ used: 100, credits: 40, usage: 110 });
  await nexus.settle(await spend(10), { tokens: 75 });
  expect(await state()).toEqual({ used: 135, credits: 0, usage: 185 });
  expect([(await spend(1)).code, (await spend(0)).code]).toEqual(['QUOTA_EXCEEDED', 'QUOTA_EXCEEDED']);
});

test('of two settlements at once, from two instances, one counts', async () => {
  const { spend, state } = await customerWith(1000);
  const { request_id } = await spend(500);
  const gate = await closeGate('select from eco_request_spend where id = $1 for update', [request_id]);
  const settling = Promise.all([
    nexus.settle(request_id, { tokens: 10 }),
    other.settle(request_id, { tokens: 20 }),
  ]);
  await gate.holds(2, 'settle').then(gate.open);
  const [winner, loser] = (await settling).sort((a, b) => b.settled - a.settled);
  expect(loser).toEqual({ ...winner, settled: false });
  expect(await state()).toEqual({ used: winner.spend.tokens, credits: 0, usage: winner.spend.tokens });
});

test("a deleted key's request can be settled, but not one of over 24 hours, or one that spent nothing", async () => {
  const { owner, key, spend, state } = await customerWith(1000, { limits: [limit(900, 'day', 'tokens')] });
  const [kept, old, plain] = [await spend(100), await spend(200), await nexus.verifyKey(key.key)];
  await nexus.as(owner).keys.delete({ id: key.id });
  await nexus.settle(kept.key, { tokens: 30, images: 2 });
  await sql(`update eco_request_spend set created_at = now() - interval '24:00:01' where id = $1`, [
    old.request_id,
  ]);
  for (const [request, amounts, status] of [
    [old, { tokens: 0 }, 409],
    [plain, { tokens: 1 }, 404],
    [randomUUID(), { tokens: 1 }, 404],
    ['nonsense', { tokens: 1 }, 400],
    ...[
      { tokens: -1 },
      { tokens: 0.5 },
      { tokens: NaN },
      { tokens: 2 ** 53 },
      { cost: 1 },
      JSON.parse('{"__proto__": 1}'),
      5,
      undefined,
    ].map((bad) => [kept, bad, 400]),
  ]) {
    await expect(nexus.settle(request, amounts), JSON.stringify(amounts)).rejects.toMatchObject({ status });
  }
  expect(await state()).toEqual({ used: 230, credits: 0, usage: 230 });
  expect(await sql('select from eco_quota_usage where holder = $1', [key.id])).toEqual([]);
});

test.each([
  ['answers 200', () => new Response(), 100],
  ['answers 400', () => new Response(null, { status: 400 }), 100],
  ['answers 502', () => new Response(null, { status: 502 }), 0],
  ['throws', () => Promise.reject(new Error('The model is down')), 0],
  [
    'settles and then throws',
    (_, key) => nexus.settle(key, { tokens: 7 }).then(() => Promise.reject(new Error('Late'))),
    7,
  ],
])(
  'a handler that %s is charged as its log row says, and its windows are not refunded',
  async (_, handler, tokens) => {
    const { owner, key, state, usage } = await customerWith(1000, { limits: [limit(150, 'hour', 'tokens')] });
    const route = nexus.requireScopes([], { spend: { tokens: 100 } })(handler);
    await callRoute(route, key);
    expect(await state()).toEqual({ used: tokens, credits: 0, usage: tokens });
    expect(await usage('requests')).toBe(1);
    expect((await nexus.as(owner).keys.logs({ id: key.id })).logs).toMatchObject([{ spend: { tokens } }]);
    expect((await (await callRoute(route, key)).json()).limit).toEqual(limit(150, 'hour', 'tokens'));
  },
);

test('a spend function is asked only about a key that has passed, the body is still there, and a bad amount is a 400', async () => {
  const { owner, key, state } = await customerWith(1000);
  let asked = 0;
  async function spend(request) {
    asked++;
    const { tokens } = await request.json();
    if (tokens === 'teapot') throw new NexusError(418, 'TEAPOT', 'No');
    return { tokens };
  }
  const route = nexus.requireScopes([], { spend })(async (request) => Response.json(await request.json()));
  const send = (tokens) => callRoute(route, key, { method: 'POST', body: JSON.stringify({ tokens }) });
  expect(await (await send(12)).json()).toEqual({ tokens: 12 });
  expect([(await send(-12)).status, (await send('teapot')).status]).toEqual([400, 418]);
  await nexus.as(owner).keys.revoke({ key_id: key.id });
  expect([(await send(1)).status, asked, (await state()).used]).toEqual([401, 3, 12]);
  expect((await nexus.as(owner).keys.logs({ id: key.id })).logs.map((row) => row.status_code)).toEqual([
    401, 418, 400, 200,
  ]);
  expect(() => nexus.requireScopes([], { spend: { requests: 2 } })).toThrow('must not name requests');
});

test('a service spends and settles over HTTP', async () => {
  const { key, state } = await customerWith(100);
  const admin = await signUpAdmin();
  const service = await createKey(admin, { owner: 'system', scopes: ['keys.verify'] });
  const verify = (spend) => service.api('POST', '/api/keys/verify', { key: key.key, spend });
  const { request_id } = await ok(verify({ tokens: 90 }));
  expect(await ok(verify({ tokens: 90 }))).toMatchObject({
    valid: false,
    status: 429,
    limit: limit(100, 'month', 'tokens'),
  });
  expect((await verify({ tokens: -1 })).status).toBe(400);
  const settle = (caller) =>
    caller.api('POST', `${shared.redisInstanceUrl}/api/keys/settle`, { request_id, spend: { tokens: 4 } });
  expect((await settle(await createKey(admin))).status).toBe(403);
  expect(
    (await service.api('POST', '/api/keys/settle', { request_id, spend: { tokens: null } })).status,
  ).toBe(400);
  expect(await ok(settle(service))).toEqual({ request_id, settled: true, spend: { tokens: 4 } });
  expect(await state()).toEqual({ used: 4, credits: 0, usage: 4 });
});

test('the streaming example charges for what was sent: to its end, until the client leaves, or until the model fails', async () => {
  const { key, state } = await customerWith(100_000);
  const route = chatRoute(nexus, async function* (prompt) {
    for (let nth = 0; nth < 50; nth++) {
      if (prompt === 'fail' && nth === 5) throw new Error('The model is down');
      yield 'word ';
    }
  });
  const chat = (body) => callRoute(route, key, { method: 'POST', body });
  const whole = await chat('all');
  expect((await state()).used).toBe(4000);
  expect([(await whole.text()).length, (await state()).used]).toEqual([250, 50]);

  const reader = (await chat('some')).body.getReader();
  for (let nth = 0; nth < 20; nth++) await reader.read();
  await reader.cancel();
  // One more may have been on its way.
  const { used } = await state();
  expect([70, 71]).toContain(used);
  await expect((await chat('fail')).text()).rejects.toThrow('down');
  expect((await state()).usage).toBe(used + 5);
});

test("the guide's invoice has the month's live tokens that credits did not pay for", async () => {
  const { owner, newKey, spend, topUp } = await customerWith(100);
  const billing_anchor = new Date(Date.now() - 5000);
  const { month } = await nexus.admin.owners.update({ owner, billing_anchor });
  await topUp('tokens', 500);
  await nexus.verifyKey((await newKey({ test_mode: true })).key, { spend: { tokens: 10 } });
  await spend(130);
  expect(await tokensToInvoice(nexus, owner.slice(7), month.starts_at, month.ends_at)).toBe(90);
  expect(await tokensToInvoice(nexus, owner.slice(7), new Date(0), month.starts_at)).toBe(0);
  for (const file of ['chat.js', 'invoice.js'])
    expect(readFileSync('docs/plans.md', 'utf8')).toContain(readFileSync(`examples/billing/${file}`, 'utf8'));
});
