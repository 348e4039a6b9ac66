import { randomUUID } from 'node:crypto';
import type { DeclaredTable } from '../config/check';
import { NexusError } from '../../platform/base/errors';
import { preflightResponse, withCors } from '../../platform/http/cors';
import { errorResponse, withHeaders } from '../../platform/http/respond';
import type { Instance } from '../../platform/instance/instance';
import { answer } from '../../manage/operations/http';
import { actionsOn } from '../rows/endpoints';
import { addressOf } from './address';
import { Catalogue } from '../tables/cache';
import { documentRoute } from './document';
import { mcpRoute } from './mcp';
import type { CheckedApiOptions } from './options';
import { REPLAYED, ROUTES, serveRest } from './rest';

type Route = (request: Request) => Promise<Response>;

/** Finds the route for a request to `api()`, and runs it. */
export function tablesRouter(
  instance: Instance,
  entries: DeclaredTable[],
  options: CheckedApiOptions,
): Route {
  const { title, cors } = options;
  const { serverUrl, pathWithin } = addressOf(options);
  const catalogue = new Catalogue(instance, entries);
  const mcp = options.mcp && mcpRoute(catalogue, options);
  const serveDocument = documentRoute(catalogue, { title, serverUrl });
  const document: Route = (request) => answer(instance, randomUUID(), () => serveDocument(request));

  /** By method. An id may have slashes. */
  function routesAt(path: string): Map<string, Route> {
    if (path === '/openapi.json') return new Map([['GET', document]]);
    if (path === '/mcp' && mcp) return new Map([['POST', mcp]]);
    const [, name, id] = /^\/([^/]+)(?:\/(.+)|\/)?$/s.exec(path) ?? [];
    const entry = entries.find((each) => each.name === name);
    if (!entry) return new Map();
    return new Map(
      actionsOn(entry)
        .filter((action) => ROUTES[action].hasId === (id !== undefined))
        .map((action) => [
          ROUTES[action].method,
          (request) => serveRest(catalogue, entry, action, request, id),
        ]),
    );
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
