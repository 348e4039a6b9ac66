import { invalid } from '../../platform/base/errors';
import { LongNumber, parseExactJson } from '../../platform/http/exact-json';
import { fieldsOf, MIB, readBytes } from '../../platform/http/input';
import { excerpt } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';
import { guard, type Handle } from '../../verdict/guard/guard';
import { describeAttempt } from '../../verdict/verify/attempt';
import { type Call, type Endpoint, type Result, type Route, takesBody } from './endpoint';
import type { Match } from './match';

export const REPLAYED = 'Idempotent-Replayed';

function readQuery(request: Request, { takes }: Route): Call['query'] {
  const query = [...new URL(request.url).searchParams];
  const [first] = query;
  // Or `DELETE /notes/1?status=done` would seem to have a condition.
  if (first && takes !== 'query')
    throw invalid(excerpt(first[0]), 'is not known: only a list takes parameters');
  return query;
}

async function readBody(request: Request, { takes }: Route): Promise<Call['body']> {
  const bytes = await readBytes(request, MIB);
  if (bytes.length === 0 && takes === 'optional body') return {};
  // A body that was lost on the way would otherwise make a row of nulls.
  if (bytes.length === 0) throw invalid('body', 'is required, and must be a JSON object');
  const body = parseExactJson(bytes);
  return Object.fromEntries(fieldsOf(body instanceof LongNumber ? body.text : body));
}

function responseOf({ json, replayed }: Result, { status }: Route): Response {
  if (json === undefined) return new Response(null, { status });
  const response = new Response(json, { status, headers: { 'Content-Type': 'application/json' } });
  if (replayed) response.headers.set(REPLAYED, 'true');
  return response;
}

/** An endpoint as a guarded route. */
export function serveRest(
  instance: Instance,
  endpoint: Endpoint,
  request: Request,
  parameters: Match['parameters'],
) {
  const { route, rules } = endpoint;
  const handle: Handle = async (key, { bill }) => {
    const refusal = await rules.refusalFor(key);
    if (refusal) throw refusal;
    const query = readQuery(request, route);
    const body = takesBody(route) ? await readBody(request, route) : {};
    const idempotencyKey = request.headers.get('idempotency-key');
    return responseOf(await endpoint.run({ key, ...parameters, query, body, idempotencyKey, bill }), route);
  };
  const { scopes, owner, cost, spend } = rules;
  return guard(describeAttempt(instance, request), { scopes, owner, cost, spendOnCommit: spend }, handle);
}
