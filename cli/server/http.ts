import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, ServerResponse, type IncomingMessage } from 'node:http';
import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';
import type createNext from 'next';
import { defaultInstance } from '../../lib/entries/default-instance';
import { vouchForPeer } from '../../lib/platform/http/client-address';
import { internalError } from '../../lib/platform/http/respond';
import { APP_ROOT } from '../paths';
import { listen } from '../system/ports';
import { explainListenFailure } from './address';
import { answerAheadOfNext } from './ahead-of-next';
import { COMMON_HEADERS, METHOD_NOT_ALLOWED, prepareForNext, refuse, refuseUnreadable } from './edges';
import { withoutStrayCache } from './stray-cache';
import { takingTurns } from './turns';
import { HotReloadRequest } from './upgrades';

const DRAIN_TIMEOUT_MS = 10_000;

/** Completes the responses that Next makes by itself, where no handler of ours runs. */
class CompletedResponse<Request extends IncomingMessage> extends ServerResponse<Request> {
  // The id is added last because Next drops a handler's header when the response already has one.
  override writeHead(status: number, ...rest: unknown[]): this {
    if (!this.hasHeader('x-request-id')) this.setHeader('X-Request-Id', randomUUID());
    for (const [name, value] of COMMON_HEADERS) this.setHeader(name, value);
    return super.writeHead(status, ...(rest as []));
  }

  // Next sends the headers and, at once, the body. Held to the end of the tick, they make one write.
  override flushHeaders(): void {
    const { socket } = this;
    socket?.cork();
    process.nextTick(() => socket?.uncork());
    super.flushHeaders();
  }

  override end(...args: unknown[]): this {
    if (this.statusCode !== 405 || args.length > 0 || this.headersSent) return super.end(...(args as []));
    refuse(this, METHOD_NOT_ALLOWED);
    return this;
  }
}

function fail(response: ServerResponse, err: unknown): void {
  defaultInstance.log.error({ err }, 'A request failed outside its handler');
  if (response.headersSent) response.destroy();
  else refuse(response, internalError());
}

/** Serves the Next app. Returns the function that finishes the requests in flight and stops. */
export async function startHttpServer({ host, port, dev }: { host: string; port: number; dev: boolean }) {
  // Next leaves much garbage in the old generation, and on a large machine V8 lets that grow fourfold.
  if (!dev) setFlagsFromString('--heap-growing-percent=50');
  const server = createServer({
    ...(dev && { IncomingMessage: HotReloadRequest }),
    ServerResponse: CompletedResponse,
    // Longer than the 60 s for which load balancers commonly keep a connection, so that they close first.
    keepAliveTimeout: 65_000,
    // Node would drop a second Authorization header, and hide that two keys were sent.
    joinDuplicateHeaders: true,
  });
  const load = createRequire(import.meta.url);
  if (!dev) {
    // As Next's standalone server does. Next would otherwise load its compiler to read next.config.ts.
    const { config } = load(`${APP_ROOT}/.next/required-server-files.json`) as { config: unknown };
    process.env.__NEXT_PRIVATE_STANDALONE_CONFIG = JSON.stringify(config);
  }
  // Next reads NODE_ENV as it loads, so it is loaded only now.
  const next = load('next') as typeof createNext;
  // Next listens for upgrades on the server that it is given, and drops those that it does not speak, such as h2c.
  // In production it speaks none, so it gets a server that no one connects to, and Node ignores the offers.
  const app = next({ dev, dir: APP_ROOT, hostname: host, port, httpServer: dev ? server : createServer() });
  await withoutStrayCache(process.cwd(), () => app.prepare());
  const [handle, inTurn] = [app.getRequestHandler(), takingTurns()];
  // In development, Next's copy of these routes is the one that follows edits.
  const aheadOfNext = !dev && !process.env.NEXUS_ROUTES_IN_NEXT;

  server.on('clientError', refuseUnreadable);
  server.on('request', (request, response) => {
    vouchForPeer(request);
    if (!server.listening) response.shouldKeepAlive = false;
    const problem = prepareForNext(request);
    if (problem) return refuse(response, problem);
    const answering = aheadOfNext && answerAheadOfNext(request, response);
    if (answering) answering.catch((err: unknown) => fail(response, err));
    else
      inTurn(
        request.socket,
        () => void handle(request, response).catch((err: unknown) => fail(response, err)),
      );
  });
  await listen(server, port, host).catch(explainListenFailure(host, port));

  return async () => {
    const sweep = setInterval(() => server.closeIdleConnections(), 50);
    // Hot reload's sockets never end, so there is nothing worth waiting for in development.
    const signal = AbortSignal.timeout(dev ? 100 : DRAIN_TIMEOUT_MS);
    await once(server.close(), 'close', { signal }).catch(() => server.closeAllConnections());
    clearInterval(sweep);
    if (dev) await app.close();
  };
}
