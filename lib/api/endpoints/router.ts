import { randomUUID } from 'node:crypto';
import { NexusError } from '../../platform/base/errors';
import { answer } from '../../platform/http/answer';
import { preflightResponse, withCors } from '../../platform/http/cors';
import { errorResponse, withHeaders } from '../../platform/http/respond';
import type { Instance } from '../../platform/instance/instance';
import { apiAddressOf } from './address';
import { documentRoute } from './document';
import type { Endpoint } from './endpoint';
import { pathMatcher } from './match';
import { mcpRoute } from './mcp';
import type { CheckedApiOptions } from './options';
import { REPLAYED, serveRest } from './rest';

export type Handler = (request: Request) => Promise<Response>;

/** Finds the route for a request to `api()`, and runs it. */
export function apiRouter(instance: Instance, endpoints: Endpoint[], options: CheckedApiOptions): Handler {
  const { title, cors } = options;
  const { serverUrl, pathWithin } = apiAddressOf(options);
  const match = pathMatcher(endpoints);
  const mcp = options.mcp && mcpRoute(instance, endpoints, options);
  const serveDocument = documentRoute(endpoints, { title, serverUrl });
  const document: Handler = (request) => answer(instance, randomUUID(), () => serveDocument(request));

  /** By method. */
  function routesAt(path: string): Map<string, Handler> {
    if (path === '/openapi.json') return new Map([['GET', document]]);
    if (path === '/mcp' && mcp) return new Map([['POST', mcp]]);
    const routes = new Map<string, Handler>();
    const { endpoints: found = [], parameters = { path: {} } } = match(path) ?? {};
    for (const endpoint of found)
      routes.set(endpoint.route.method, (request) => serveRest(instance, endpoint, request, parameters));
    return routes;
  }

  function refuse(method: string, allowed: string): Response {
    const error = allowed
      ? new NexusError(405, 'METHOD_NOT_ALLOWED', `This route does not take ${method}. It takes ${allowed}`)
      : new NexusError(404, 'NOT_FOUND', `Route not found. ${serverUrl}/openapi.json lists them`);
    return withHeaders(errorResponse(instance, error, randomUUID()), allowed ? [['Allow', allowed]] : []);
  }

  let warned = false;
  function warnOfAddress(): void {
    if (warned) return;
    warned = true;
    const { basePath } = options;
    instance.log.warn(
      { basePath },
      'api() got a request outside its basePath. Behind a rewrite, give it publicUrl',
    );
  }

  return async (request) => {
    if (request.method === 'OPTIONS') return preflightResponse(request, cors ?? []);
    const path = pathWithin(new URL(request.url).pathname);
    if (path === undefined) warnOfAddress();
    const routes = routesAt(path ?? '');
    const route = routes.get(request.method === 'HEAD' ? 'GET' : request.method);
    const response = route ? await route(request) : refuse(request.method, [...routes.keys()].join(', '));
    return cors && route !== mcp ? withCors(response, request, cors, [REPLAYED]) : response;
  };
}
