import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket, { WebSocketServer } from 'ws';
import { HotReloadRequest } from '../../cli/server/upgrades';
import { findCurl } from '../support/programs';
import { createKey, launch, shared, signUp } from '../support';

function keptAlive() {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  return async (url, Upgrade, { headers = {}, chunks = [] } = {}) => {
    const method = chunks.length > 0 ? 'POST' : 'GET';
    const sent = request(url, { agent, method, headers: { Connection: 'Upgrade', Upgrade, ...headers } });
    for (const chunk of chunks) sent.write(chunk);
    const [response] = await once(sent.end(), 'response', { signal: AbortSignal.timeout(15_000) });
    return { status: response.statusCode, body: await text(response), reused: sent.reusedSocket };
  };
}

test('curl --http2 gets the usual answers from the product and from the local Auth server', async () => {
  const { key } = await createKey(await signUp(), { scopes: ['leads.write', 'contacts.read'] });
  const curl = async (...args) =>
    (await launch(findCurl(), ['-sS', '-m', '15', '--http2', '-w', ' %{http_code}', ...args]).exited).output;
  expect(await curl(`${shared.url}/api/health`)).toMatch(/ 200$/);
  expect(await curl('-u', `${key}:`, '-d', '{"name":"Lead"}', `${shared.url}/api/secure/leads`)).toMatch(
    /"Lead".* 201$/,
  );
  const { SUPABASE_URL, SUPABASE_PUBLISHABLE_KEY } = shared.env;
  const account = JSON.stringify({
    email: `${crypto.randomUUID()}@example.com`,
    password: crypto.randomUUID(),
  });
  const headers = ['-H', `apikey: ${SUPABASE_PUBLISHABLE_KEY}`, '-H', 'Content-Type: application/json'];
  expect(await curl(...headers, '-d', account, `${SUPABASE_URL}/auth/v1/signup`)).toMatch(
    /access_token.* 200$/,
  );
});

test('an offer to upgrade is ignored, with or without a body, and the connection is kept', async () => {
  const { key } = await createKey(await signUp(), { scopes: ['leads.write', 'contacts.read'] });
  const send = keptAlive();
  expect((await send(`${shared.url}/login`, 'h2c')).status).toBe(200);
  for (const protocol of ['h2c', 'websocket', 'TLS/1.2']) {
    expect(await send(`${shared.url}/api/health`, protocol)).toMatchObject({ status: 200, reused: true });
    const lead = { headers: { 'X-API-Key': key }, chunks: ['{"name":', ' '.repeat(60_000), '"Lead"}'] };
    expect(await send(`${shared.url}/api/secure/leads`, protocol, lead)).toMatchObject({
      status: 201,
      reused: true,
    });
  }
  expect((await send(`${shared.url}/_next/hmr`, 'websocket')).status).toBe(404);
});

test("a development server upgrades hot reload's websocket, and nothing else", async () => {
  const server = createServer({ IncomingMessage: HotReloadRequest }, (incoming, response) =>
    incoming.pipe(response),
  );
  new WebSocketServer({ server }).on('connection', (socket) => socket.close(1000));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;

  const send = keptAlive();
  expect((await send(`${url}/api/health`, 'websocket')).status).toBe(200);
  expect(await send(`${url}/_next/hmr`, 'h2c', { chunks: ['a', 'b'] })).toEqual({
    status: 200,
    body: 'ab',
    reused: true,
  });
  expect((await once(new WebSocket(`${url}/_next/hmr?id=1`), 'close'))[0]).toBe(1000);
});
