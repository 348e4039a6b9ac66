import { once } from 'node:events';
import { createServer } from 'node:http';
import { Webhook } from 'standardwebhooks';
import { onTestFinished } from 'vitest';
import { ok } from './keys';

/**
 * A webhook on loopback for `user`. `answer(response, nth)` replies; `received` holds what verified with its
 * `secret`, and `requests` the same as it came.
 */
export async function listen(user, { answer = (response) => response.end(), ...fields } = {}) {
  const [received, requests] = [[], []];
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const event = new Webhook(hook.secret).verify(body, request.headers);
    requests.push({ body, headers: request.headers });
    answer(response, received.push({ ...event, id: request.headers['webhook-id'], path: request.url }));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());

  const endpoint = await ok(
    user.api('POST', '/api/webhooks', { url: `http://127.0.0.1:${server.address().port}/hook`, ...fields }),
  );
  const path = `/api/webhooks/${endpoint.id}`;
  const deliveries = async () => (await ok(user.api('GET', `${path}/deliveries`))).deliveries;
  const types = () => received.map((event) => event.type);
  const hook = { ...endpoint, path, received, requests, deliveries, types };
  return hook;
}
