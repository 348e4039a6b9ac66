import { once } from 'node:events';
import { createServer } from 'node:http';
import { Webhook } from 'standardwebhooks';
import { onTestFinished } from 'vitest';
import { ok } from './keys';

/** A webhook on loopback for `user`. `answer(response, nth)` replies; `received` holds what verified. */
export async function listen(user, { answer = (response) => response.end(), ...fields } = {}) {
  const received = [];
  const server = createServer(async (request, response) => {
    const event = new Webhook(endpoint.secret).verify(
      Buffer.concat(await request.toArray()),
      request.headers,
    );
    answer(response, received.push({ ...event, id: request.headers['webhook-id'], path: request.url }));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());

  const endpoint = await ok(
    user.api('POST', '/api/webhooks', { url: `http://127.0.0.1:${server.address().port}/hook`, ...fields }),
  );
  const path = `/api/webhooks/${endpoint.id}`;
  const deliveries = async () => (await ok(user.api('GET', `${path}/deliveries`))).deliveries;
  return { ...endpoint, path, received, deliveries, types: () => received.map((event) => event.type) };
}
