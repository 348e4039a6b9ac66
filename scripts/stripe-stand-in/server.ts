import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Account } from './account';
import { type Call, Refusal, serve } from './api';

/** Comes between a call and `answer`, which carries it out. It may throw a `Refusal`, wait, or give `NO_ANSWER`. */
type Meddler = (call: Call, answer: () => unknown) => unknown;

export const NO_ANSWER = Symbol('no answer');

/** Stands in for Stripe on loopback, for its own SDK to call. */
export async function startStripe(now?: () => number) {
  const account = new Account(now);
  const webhookSecret = 'whsec_stand_in';
  const standIn = {
    account,
    webhookSecret,
    meddle: undefined as Meddler | undefined,
    /** Where the events of a visit to a Checkout page go. */
    webhookUrl: 'http://localhost/stripe',
    /** An event as Stripe would post it now. The SDK judges a signature's age by the real clock. */
    signed(event: string): Request {
      const time = Math.floor(Date.now() / 1000);
      const signature = createHmac('sha256', webhookSecret).update(`${time}.${event}`).digest('hex');
      const headers = { 'Content-Type': 'application/json', 'Stripe-Signature': `t=${time},v1=${signature}` };
      return new Request(standIn.webhookUrl, { method: 'POST', headers, body: event });
    },
  };

  async function checkoutPage({ method, path }: Call, response: ServerResponse) {
    const session = account.sessions.find(({ id }) => path === `/checkout/${id}`);
    if (!session || session.status === 'expired')
      return response.writeHead(404).end('No such Checkout session');
    if (method === 'GET') {
      const page =
        '<title>Checkout</title><link rel="icon" href="data:,"><h1>A stand-in for Stripe Checkout</h1><form method="post"><button>Pay</button></form>';
      return response.writeHead(200, { 'Content-Type': 'text/html' }).end(`<!doctype html>${page}`);
    }
    if (session.status === 'open') account.complete(session);
    for (const event of account.events.splice(0)) await fetch(standIn.signed(event));
    return response.writeHead(303, { Location: session.success_url ?? '/' }).end();
  }

  async function handle(request: IncomingMessage, response: ServerResponse) {
    const {
      pathname: path,
      searchParams,
      origin,
    } = new URL(request.url ?? '', `http://${request.headers.host}`);
    const fields = Object.fromEntries([...searchParams, ...new URLSearchParams(await text(request))]);
    const call = {
      method: request.method ?? '',
      path,
      fields,
      origin,
      version: String(request.headers['stripe-version']),
    };
    if (path.startsWith('/checkout/')) return checkoutPage(call, response);
    if (path === '/')
      return response
        .setHeader('Content-Type', 'application/json')
        .end(JSON.stringify(account.usage(), null, 2));
    // A copy, so that an answer which is held back stays as it was.
    const answer = () => structuredClone(serve(account, call));
    const body = await (standIn.meddle ? standIn.meddle(call, answer) : answer());
    return body === NO_ANSWER ? response.destroy() : response.end(JSON.stringify(body));
  }

  const server = createServer((request, response) => {
    handle(request, response).catch((cause: Error) => {
      const { status, code, message } = cause instanceof Refusal ? cause : new Refusal(cause.message, 500);
      const type = status < 500 ? 'invalid_request_error' : 'api_error';
      response.writeHead(status).end(JSON.stringify({ error: { type, code, message } }));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return Object.assign(standIn, {
    /** For `new Stripe(key, connection)`. */
    connection: { host: '127.0.0.1', port, protocol: 'http' as const },
    stop: () => void server.close().closeAllConnections(),
  });
}
