import { createNexusKeys } from '@nexus/auth';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createKey, ok, shared, signUpAdmin } from '../support';
import { callRoute, createCustomer, limit } from '../support/plans';

const nexus = createNexusKeys();
afterAll(nexus.close);
let service;
beforeAll(async () => {
  service = await createKey(await signUpAdmin(), { owner: 'system', scopes: ['keys.verify'] });
});

const read = async (response) => ({ ...(await response.json()), headers: response.headers });
const unpack = (verdict) => ({ ...verdict, headers: new Headers(verdict.headers) });
const call = JSON.stringify({ id: 1, method: 'tools/call', params: { name: 'any' } });
const handler = () => new Response();
const WAYS = {
  guard: (key) => callRoute(nexus.requireScopes([])(handler), key).then(read),
  mcp: (key) => callRoute(nexus.guardMcp()(handler), key, { method: 'POST', body: call }).then(read),
  verifyKey: ({ key }) => nexus.verifyKey(key).then(unpack),
  verifyRoute: ({ key }) => ok(service.api('POST', '/api/keys/verify', { key })).then(unpack),
  forwardAuth: ({ key }) =>
    fetch(`${shared.url}/api/keys/authorize`, { headers: { 'X-API-Key': key } }).then(read),
  withRedis: ({ key }) =>
    fetch(`${shared.redisInstanceUrl}/api/keys/authorize`, { headers: { 'X-API-Key': key } }).then(read),
};

test.each([
  ["Quota of 2 requests per month exceeded for this key's owner", 'owner', [limit(2, 'month')], {}],
  ['Quota of 2 requests per month exceeded for this key', 'key', [], { limits: [limit(2, 'month')] }],
  ['Quota of 2 per lifetime exceeded for this key', 'key', [], { quota: { limit: 2, period: 'lifetime' } }],
  ["Rate limit of 2 requests an hour exceeded for this key's owner", 'owner', [limit(2, 'hour')], {}],
  ['Rate limit of 2 requests a minute exceeded for this key', 'key', [], { rate_limit_per_minute: 2 }],
])('every way in describes the limit that refused: %s', async (sentence, holder, planLimits, rules) => {
  const key = await (await createCustomer(nexus, planLimits)).newKey(rules);
  for (const ask of [WAYS.verifyKey, WAYS.verifyKey])
    expect((await ask(key)).headers.has('x-should-retry')).toBe(false);
  // Redis has windows of its own.
  for (let nth = 0; nth < 2; nth++)
    await fetch(`${shared.redisInstanceUrl}/api/keys/authorize`, { headers: { 'X-API-Key': key.key } });

  for (const [way, ask] of Object.entries(WAYS)) {
    const { error, limit_of, headers, rate_limit } = await ask(key);
    const shown = ['x-ratelimit-limit', 'x-ratelimit-remaining', 'x-should-retry'].map((name) =>
      headers.get(name),
    );
    expect([error, limit_of, ...shown], way).toEqual([
      sentence,
      holder,
      '2',
      '0',
      sentence.startsWith('Quota') ? 'false' : null,
    ]);
    const reset = Number(headers.get('x-ratelimit-reset'));
    expect(reset - headers.get('retry-after'), way).toBeCloseTo(Date.now() / 1000, -2);
    if (way.startsWith('verify')) expect(rate_limit).toEqual({ limit: 2, remaining: 0, reset });
  }
});

test.each(['minute', 'day'])(
  'a limit on tokens a %s is shown with what is left, to a page too',
  async (per) => {
    const key = await (await createCustomer(nexus, [limit(100, per, 'tokens')])).newKey();
    const route = nexus.requireScopes([], { spend: { tokens: 70 }, cors: ['*'] })(handler);
    expect((await callRoute(route, key)).headers.get('x-ratelimit-limit')).toBe('1000');
    expect(Object.fromEntries((await callRoute(route, key)).headers)).toMatchObject({
      'x-ratelimit-limit': '100',
      'x-ratelimit-remaining': '30',
      'access-control-expose-headers': expect.stringContaining('X-Should-Retry'),
    });
  },
);

test("a handler's own 429 is not described by a limit that admitted it", async () => {
  const key = await (await createCustomer(nexus, [])).newKey();
  const refuse = () => new Response(null, { status: 429, headers: { 'X-RateLimit-Limit': '5' } });
  const { headers } = await callRoute(nexus.requireScopes([])(refuse), key);
  expect([headers.get('x-ratelimit-limit'), headers.get('x-ratelimit-remaining')]).toEqual(['5', null]);
});

test('whoami says whose limit refused, and OpenAPI has the field', async () => {
  const { key } = await (await createCustomer(nexus, [limit(0, 'hour')])).newKey();
  const refused = await fetch(`${shared.url}/api/keys/whoami`, { headers: { 'X-API-Key': key } });
  expect([refused.status, (await refused.json()).limit_of]).toEqual([429, 'owner']);
  const { components, paths } = await (await fetch(`${shared.url}/api/openapi.json`)).json();
  const verdicts = paths['/api/keys/verify'].post.responses[200].content['application/json'].schema.anyOf;
  for (const { properties } of [components.schemas.Error, verdicts[1]])
    expect(properties.limit_of.enum).toEqual(['key', 'owner', 'budget']);
});
