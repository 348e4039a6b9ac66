import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { serve } from '@hono/node-server';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js';
import { closeConnections, createNexusKeys } from '@nexus/auth';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { POST } from '../../examples/mcp/route.js';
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
