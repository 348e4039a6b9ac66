import { type Description, type Input, NO_FIELDS } from '../actors/operation';
import { readBody, readQuery } from '../../platform/http/input';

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
