import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { serve } from '@hono/node-server';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js';
import { closeConnections, createNexusKeys } from '@nexus/auth';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { POST } from '../../examples/mcp/route.js';
import { sql } from '../support';
import { callRoute, createCustomer, limit } from '../support/plans';

const nexus = createNexusKeys();
afterAll(() => Promise.all([nexus.close(), closeConnections()]));

/** The official client, over HTTP on loopback. */
async function connect(fetch, { key }) {
  const server = serve({ fetch, hostname: '127.0.0.1', port: 0, overrideGlobalObjects: false });
  await once(server, 'listening');
  const client = new Client({ name: 'test', version: '1' });
  onTestFinished(() => client.close().then(() => server.close().closeAllConnections()));
  const url = new URL(`http://127.0.0.1:${server.address().port}/mcp`);
  await client.connect(
    new StreamableHTTPClientTransport(url, { requestInit: { headers: { Authorization: `Bearer ${key}` } } }),
  );
  return client;
}

// As Next.js serves a file with only this export.
const example = (request) =>
  request.method === 'POST' ? POST(request) : new Response(null, { status: 405 });

test('only a call of a tool spends, the log names it, and a limit leaves the rest of the session working', async () => {
  const { owner, newKey, usage } = await createCustomer(nexus, [limit(2, 'month')]);
  const key = await newKey({ scopes: ['read', 'write'], quota: { limit: 9, period: 'day' } });
  const client = await connect(example, key);
  await client.listTools();
  expect((await client.callTool({ name: 'whoami' })).content).toEqual([
    { type: 'text', text: key.owner.label },
  ]);
  await client.callTool({ name: 'summarize' });
  await expect(client.callTool({ name: 'whoami' })).rejects.toMatchObject({ code: 429 });
  expect((await client.listTools()).tools).toHaveLength(2);

  const { keys } = nexus.as(owner);
  expect([
    await usage('requests'),
    await usage('tokens'),
    (await keys.get({ id: key.id })).quota.remaining,
  ]).toEqual([2, 500, 7]);
  expect((await keys.logs({ id: key.id })).logs.map(({ endpoint }) => endpoint).reverse()).toEqual([
    '/mcp initialize',
    '/mcp notifications/initialized',
    '/mcp tools/list',
    '/mcp tool:whoami',
    '/mcp tool:summarize',
    '/mcp tool:whoami',
    '/mcp tools/list',
  ]);
});

test('a missing scope is 403, a tool that is not listed is unknown, and neither spends', async () => {
  const { newKey, usage } = await createCustomer(nexus, []);
  const client = await connect(example, await newKey({ scopes: ['read'] }));
  await expect(client.callTool({ name: 'summarize' })).rejects.toMatchObject({
    code: 403,
    message: expect.stringContaining('[write]'),
  });
  await expect(client.callTool({ name: 'constructor' })).rejects.toThrow('Unknown tool: constructor');
  expect([await usage('requests'), await usage('tokens')]).toEqual([0, 0]);
  await expect(connect(example, { key: 'wrong' })).rejects.toMatchObject({ code: 401 });
});

test('in a session, a tool settles what its arguments reserved, and a revocation holds from the next message', async () => {
  const { owner, newKey, usage } = await createCustomer(nexus, []);
  const server = new McpServer({ name: 'stateful', version: '1' });
  let reserved;
  server.registerTool('write', { inputSchema: { most: z.number() } }, async (_, { authInfo }) => {
    reserved = await usage('tokens');
    await nexus.settle(authInfo.extra.key, { tokens: 12 });
    return { content: [{ type: 'text', text: authInfo.clientId }] };
  });
  const transport = new WebStandardStreamableHTTPServerTransport({ sessionIdGenerator: randomUUID });
  await server.connect(transport);
  const route = nexus.guardMcp({ tools: { '*': { spend: ({ most }) => ({ tokens: most }) } } })(
    (request, options) => transport.handleRequest(request, options),
  );

  const key = await newKey();
  const client = await connect(route, key);
  const write = (most) => client.callTool({ name: 'write', arguments: { most } });
  expect([(await write(100)).content[0].text, reserved, await usage('tokens')]).toEqual([key.id, 100, 12]);
  await expect(write(-1)).rejects.toMatchObject({ code: 400 });
  await nexus.as(owner).keys.revoke({ key_id: key.id });
  await expect(write(1)).rejects.toMatchObject({ code: 401 });
  await expect(client.ping()).rejects.toMatchObject({ code: 401 });
});

test('no shape of body gets a call past its rules', async () => {
  const key = await (await createCustomer(nexus, [])).newKey({ scopes: ['read'] });
  const call = (name) => ({ jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name } });
  const send = async (body) =>
    (
      await callRoute(POST, key, {
        method: 'POST',
        body: typeof body === 'string' ? body : JSON.stringify(body),
      })
    ).status;
  expect(await send([{ jsonrpc: '2.0', id: 0, method: 'ping' }, call('summarize')])).toBe(403);
  for (const body of [[call('whoami'), call('whoami')], call(['summarize']), '{', ''])
    expect(await send(body)).toBe(400);
  expect(await send(' '.repeat(5_000_000))).toBe(413);
  expect(() => nexus.guardMcp({ tools: { a: { scope: ['read'] } } })).toThrow('scope');
});

/** A stateless server with these tools. */
const serverOf = (tools, enableJsonResponse?) => async (request, options) => {
  if (request.method !== 'POST') return new Response(null, { status: 405 });
  const server = new McpServer({ name: 'test', version: '1' });
  for (const [name, run] of Object.entries(tools)) server.registerTool(name, {}, run);
  const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse });
  await server.connect(transport);
  return transport.handleRequest(request, options);
};
const done = () => ({ content: [] });
const fail = () => Promise.reject(new Error('The model is down'));
const send = (route, { key }, body, headers = {}, method = 'POST') =>
  route(
    new Request('http://localhost/mcp', {
      method,
      body: body && JSON.stringify(body),
      headers: {
        'X-API-Key': key,
        'Content-Type': 'application/json',
        Accept: 'application/json, text/event-stream',
        ...headers,
      },
    }),
  );
const rpc = (id, method, params?) => ({ jsonrpc: '2.0', id, method, params });

describe.each([
  ['JSON', true],
  ['an event stream', false],
])('answering with %s', (_, json) => {
  test('a key is shown only the tools that it can call', async () => {
    const { newKey } = await createCustomer(nexus, []);
    const server = serverOf({ look: done, change: done, either: done, undeclared: done }, json);
    const tools = {
      look: { scopes: ['read'] },
      change: { scopes: ['write'] },
      either: { anyOf: [['write'], ['leads.read']] },
    };
    async function listed(tools, scopes) {
      const client = await connect(nexus.guardMcp({ tools })(server), await newKey({ scopes }));
      return (await client.listTools()).tools.map(({ name }) => name);
    }
    expect(await listed(tools, ['read'])).toEqual(['look']);
    expect(await listed(tools, ['write'])).toEqual(['change', 'either']);
    expect(await listed(tools, [])).toEqual([]);
    expect(await listed({ ...tools, '*': {} }, ['leads.read'])).toEqual(['either', 'undeclared']);
    expect(await listed(undefined, [])).toHaveLength(4);

    const batch = [rpc(1, 'ping'), rpc(2, 'tools/list')];
    const text = await (
      await send(nexus.guardMcp({ tools })(server), await newKey({ scopes: ['read'] }), batch)
    ).text();
    expect([text.includes('"look"'), text.includes('"change"'), text.includes('"id":1')]).toEqual([
      true,
      false,
      true,
    ]);
  });

  test('refundErrors gives back the unsettled spend of a call that failed, before the client hears of it', async () => {
    const { newKey, usage } = await createCustomer(nexus, []);
    const key = await newKey();
    const settle =
      (tokens) =>
      ({ authInfo }) =>
        nexus.settle(authInfo.extra.key, { tokens }).then(fail);
    const reports = () => ({ content: [], isError: true });
    const server = serverOf({ done, fail, reports, settles: settle(7), slips: settle(NaN) }, json);
    const tools = { '*': { spend: { tokens: 100 } } };
    const route = nexus.guardMcp({ tools, refundErrors: true })(server);
    const [refunding, plain] = [
      await connect(route, key),
      await connect(nexus.guardMcp({ tools })(server), key),
    ];
    async function charged(work) {
      const before = await usage('tokens');
      await work();
      return (await usage('tokens')) - before;
    }
    for (const [name, tokens] of Object.entries({
      done: 100,
      fail: 0,
      reports: 0,
      missing: 0,
      settles: 7,
      slips: 100,
    }))
      expect(await charged(() => refunding.callTool({ name })), name).toBe(tokens);
    expect(await charged(() => plain.callTool({ name: 'fail' }))).toBe(100);

    const raw = (body, headers?) => charged(async () => (await send(route, key, body, headers)).text());
    const call = rpc(1, 'tools/call', { name: 'done' });
    expect(await raw(call, { Accept: 'text/html' })).toBe(0);
    // A JSON-RPC error is a failure too, but only the call's own.
    expect(await raw(rpc(1, 'tools/call', { name: 'done', task: 5 }))).toBe(0);
    expect(await raw([rpc(2, 'no/such/method'), call])).toBe(100);
    expect((await send(route, key, [rpc(1, 'no/such/method'), call])).status).toBe(400);
  });
});

test('a list that a resumed stream repeats is narrowed too, and is not for shared caches', async () => {
  const key = await (await createCustomer(nexus, [])).newKey();
  const list = (names, cacheScope) => ({
    id: 1,
    result: { tools: names.map((name) => ({ name })), cacheScope },
  });
  const route = nexus.guardMcp({ tools: { open: {} } })(
    () =>
      new Response(`data: ${JSON.stringify(list(['open', 'shut'], 'public'))}\n\n`, {
        headers: { 'Content-Type': 'text/event-stream' },
      }),
  );
  const response = await send(route, key, undefined, { 'Last-Event-ID': '4' }, 'GET');
  expect(JSON.parse((await response.text()).slice('data:'.length))).toEqual(list(['open'], 'private'));
});

test("given origins, their pages can read MCP's headers, any other page gets a logged 403, and other clients pass", async () => {
  const { newKey, usage } = await createCustomer(nexus, []);
  const [key, Origin] = [await newKey(), 'https://app.example.com'];
  const tool = vi.fn(done);
  const routeFor = (cors) => nexus.guardMcp({ cors })(serverOf({ tool }, true));
  const [route, call] = [routeFor([Origin]), rpc(1, 'tools/call', { name: 'tool' })];
  const asking = {
    'Access-Control-Request-Method': 'POST',
    'Access-Control-Request-Headers': 'mcp-session-id',
  };
  const preflight = (Origin) => send(route, { key: '' }, undefined, { ...asking, Origin }, 'OPTIONS');

  for (const other of ['https://other.example.com', 'http://localhost', 'null', '']) {
    const response = await send(route, key, call, { Origin: other });
    const { status, headers } = response;
    expect([status, (await response.json()).code, headers.has('access-control-allow-origin')]).toEqual([
      403,
      'CROSS_SITE',
      false,
    ]);
    expect(
      await sql('select outcome from eco_request_logs where id = $1', [headers.get('x-request-id')]),
    ).toEqual([{ outcome: 'CROSS_SITE' }]);
    expect((await preflight(other)).status).toBe(403);
  }
  expect([tool.mock.calls.length, await usage('requests')]).toEqual([0, 0]);

  expect((await preflight(Origin)).headers.get('access-control-allow-headers')).toBe('mcp-session-id');
  for (const [caller, expected] of [
    [key, 200],
    [{ key: 'wrong' }, 401],
  ]) {
    const { status, headers } = await send(route, caller, call, { Origin });
    expect([status, headers.get('access-control-allow-origin')]).toEqual([expected, Origin]);
    expect(headers.get('access-control-expose-headers')).toMatch(/WWW-Authenticate.*Mcp-Session-Id/);
  }
  await (await connect(route, key)).ping();
  for (const cors of [['*'], undefined])
    expect((await send(routeFor(cors), key, call, { Origin })).status).toBe(200);
  expect(() => routeFor([`${Origin}/`])).toThrow('must be * or an origin');
});
