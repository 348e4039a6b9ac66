import { type Description, type Input, NO_FIELDS } from '../actors/operation';
import { readBody, readQuery } from '../../platform/http/input';
import { errorResponse, withHeaders } from '../../platform/http/respond';
import type { Instance } from '../../platform/instance/instance';
import { throttleHeaders } from '../../verdict/limits/throttle';

export async function readInput(operation: Description, request: Request, params: object): Promise<Input> {
  return {
    params,
    query: readQuery(request, operation.query ?? NO_FIELDS),
    body: operation.method === 'GET' ? {} : await readBody(request, operation.body ?? NO_FIELDS),
  };
}

export function toResponse({ status }: Description, output: unknown): Response {
  const response = output instanceof Response ? output : Response.json(output, { status });
  response.headers.set('Cache-Control', 'no-store');
  return response;
}

export async function answer(
  instance: Instance,
  requestId: string,
  work: () => Promise<Response>,
): Promise<Response> {
  try {
    return withHeaders(await work(), [['X-Request-Id', requestId]]);
  } catch (error) {
    return withHeaders(errorResponse(instance, error, requestId), throttleHeaders(error));
  }
}
