import { randomUUID } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { nexusKeysOn } from '../../lib/entries/nexus-keys';
import { Instance } from '../../lib/platform/instance/instance';
import { routeFor } from '../../lib/manage/operations/routes';
import { OPERATIONS } from '../../lib/manage/operations/table';
import { inParallel } from '../support';
import { callRoute, createCustomer } from '../support/plans';

async function start() {
  const logger = { debug() {}, info() {}, warn: vi.fn(), error: vi.fn() };
  const instance = new Instance({ logLevel: 'warn' }, logger);
  const nexus = nexusKeysOn(instance);
  onTestFinished(nexus.close);
  const { newKey, usage } = await createCustomer(nexus, []);
  const warned = () => logger.warn.mock.calls.flatMap(([{ scope }]) => scope ?? []);
  return { instance, nexus, logger, usage, warned, key: await newKey({ scopes: ['read'] }) };
}

const post = (body) => ({ method: 'POST', body: JSON.stringify(body) });

test('each unknown scope is warned of once, wherever it is asked for, and one that a key only lacks is not', async () => {
  const { instance, nexus, key, warned } = await start();
  const route = nexus.requireScopes(['raed', 'write'])(() => new Response());
  const answers = await inParallel(5, () => callRoute(route, key));
  expect([answers.map(({ status }) => status), warned()]).toEqual([Array(5).fill(403), ['raed']]);

  await nexus.verifyKey(key.key, { scopes: ['raed'], anyOf: [['wirte'], ['read']] });
  expect((await nexus.verifyKey(key.key, ['a\0', key.key])).status).toBe(403);
  const { authorizeGET, verify } = OPERATIONS.verification;
  const headers = { 'X-API-Key': key.key };
  await routeFor(instance, authorizeGET)(new Request('http://localhost/?any_of=proxied', { headers }));
  const service = await nexus.admin.keys.create({
    owner: 'system',
    name: randomUUID(),
    scopes: ['keys.verify'],
  });
  await callRoute(routeFor(instance, verify), service, post({ key: key.key, scopes: ['served', 'raed'] }));

  const mcp = nexus.guardMcp({ tools: { called: { scopes: ['called'] }, hidden: { scopes: ['hidden'] } } })(
    () => Response.json({ id: 1, result: { tools: [{ name: 'hidden' }] } }),
  );
  await callRoute(mcp, key, post({ id: 1, method: 'tools/call', params: { name: 'called' } }));
  await callRoute(mcp, key, post({ id: 1, method: 'tools/list' }));
  await nexus.close();
  const redacted = `${key.id}.[redacted]`;
  expect(warned()).toEqual(['raed', 'wirte', 'a\0', redacted, 'proxied', 'served', 'called', 'hidden']);
});

test("names that come over HTTP can neither flood the log nor hide the app's own mistake", async () => {
  const { instance, nexus, key, warned } = await start();
  const authorize = routeFor(instance, OPERATIONS.verification.authorizeGET);
  for (const round of [1, 2, 3, 4]) {
    const scopes = Array.from({ length: 100 }, (_, nth) => `made-up.${round}.${nth}`);
    await authorize(new Request(`http://localhost/?scopes=${scopes}`, { headers: { 'X-API-Key': key.key } }));
  }
  expect(warned()).toHaveLength(200);
  await nexus.verifyKey(key.key, ['raed']);
  expect(warned().slice(200)).toEqual(['raed']);
});

test("an app's mistake is a 500 with its cause in the log, and work that was done stays charged", async () => {
  const [{ nexus, logger, key, usage }, { nexus: other }] = [await start(), await start()];
  const reserve = { spend: { tokens: 100 } };
  const wrapped = (cause) => Promise.reject(new Error('Wrapped', { cause }));
  for (const [options, handler, cause, charged] of [
    [reserve, (_, key) => nexus.settle(key, { tokens: NaN }), 'spend.tokens must be', 100],
    [reserve, (_, key) => other.settle(key, { tokens: NaN }), 'spend.tokens must be', 100],
    [
      reserve,
      (_, key) => nexus.settle(key.request_id, { tokens: -1 }).catch(wrapped),
      'spend.tokens must be',
      100,
    ],
    [reserve, (_, key) => nexus.settle(key.id, { tokens: 1 }), 'request_id must be', 100],
    [reserve, () => nexus.settle(randomUUID(), { tokens: 1 }), 'nothing to settle', 100],
    [reserve, () => undefined, 'must return a Response', 100],
    [reserve, () => ({ answer: 42 }), 'must return a Response', 100],
    [{}, (_, key) => nexus.settle(key, { tokens: 1 }), 'nothing to settle', 0],
    [{}, () => nexus.verifyKey(key.key, { spend: { cost: 1 } }), 'must not name', 0],
    [{ spend: () => undefined }, () => new Response(), 'spend must be an object', 0],
    [{ spend: () => ({ requests: 1 }) }, () => new Response(), 'must not name', 0],
  ]) {
    const before = await usage('tokens');
    logger.error.mockClear();
    const response = await callRoute(nexus.requireScopes([], options)(handler), key);
    expect(
      [response.status, await response.json(), (await usage('tokens')) - before],
      String(handler),
    ).toEqual([500, { error: 'Internal server error', code: 'INTERNAL' }, charged]);
    expect(JSON.stringify(logger.error.mock.calls)).toContain(cause);
    expect(logger.error.mock.calls[0][0].err.stack).not.toContain('thrownResponse');
  }
});

test('a failed settlement that a framework turns into a 500 is logged, and not refunded', async () => {
  const { nexus, logger, key, usage } = await start();
  const route = nexus.requireScopes([], { spend: { tokens: 100 } })((_, key) =>
    nexus.settle(key, { tokens: NaN }).catch(() => new Response(null, { status: 500 })),
  );
  await callRoute(route, key);
  expect(await usage('tokens')).toBe(100);
  expect(JSON.stringify(logger.warn.mock.calls)).toContain('spend.tokens must be');
});
