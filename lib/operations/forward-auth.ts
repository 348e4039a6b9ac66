import { z } from 'zod';
import type { Method } from '../actors/operation';
import type { VerifiedKey } from '../base/verdicts';
import { readQuery } from '../http/input';
import { errorResponse, withHeaders } from '../http/respond';
import { numberParameter } from '../input/fields';
import type { Instance } from '../instance/instance';
import { guard } from '../verify/guard';
import { type Attempt, describeAttempt } from '../verify/pipeline';
import { MAX_COST, ruleFields } from '../verify/require-scopes';
import type { GuardedOperation } from './kinds';
import { neededScopesField } from './verify-route';

const authorizeQuery = z.object({
  scopes: z
    .string()
    .transform((list) => list.split(',').map((scope) => scope.trim()))
    .pipe(neededScopesField)
    .default([])
    .describe('Comma-separated'),
  mode: ruleFields.mode,
  cost: numberParameter(0, MAX_COST).optional(),
});

/** The request that the proxy is asking about: Traefik's and Caddy's headers, or those usual with nginx. */
function originalAttempt(instance: Instance, request: Request): Attempt {
  const attempt = describeAttempt(instance, request);
  const told = (part: string) =>
    request.headers.get(`x-forwarded-${part}`) ?? request.headers.get(`x-original-${part}`);
  return { ...attempt, method: told('method') ?? attempt.method, endpoint: told('uri') ?? attempt.endpoint };
}

function admit(key: VerifiedKey, { request, secrets }: Attempt): Response {
  const authorization = request?.headers.get('authorization');
  // A proxy cannot tell by itself whether the header is safe to pass on, since Basic hides the key in base64.
  const keyless = authorization && !secrets.some((secret) => authorization.includes(secret));
  const headers = {
    'X-Key-Id': key.id,
    'X-Key-Owner': key.owner.id,
    ...(key.owner.external_id && { 'X-Key-Tenant': encodeURIComponent(key.owner.external_id) }),
    'X-Key-Scopes': key.scopes.join(','),
    'X-Key-Mode': key.test_mode ? 'test' : 'live',
    ...(keyless && { 'X-Key-Authorization': 'keyless' }),
    'Cache-Control': 'no-store',
    'Content-Type': 'text/plain',
    // With no body to skip, nginx can keep the connection.
    'Content-Length': '0',
  };
  return new Response(null, { headers });
}

async function serve(instance: Instance, request: Request): Promise<Response> {
  const attempt = originalAttempt(instance, request);
  let response: Response;
  try {
    response = await guard(attempt, readQuery(request, authorizeQuery), (key) => admit(key, attempt));
  } catch (error) {
    response = errorResponse(instance, error, attempt.id);
  }
  if (response.ok) return response;

  // nginx throws this response's body away, so it goes in a header too, as ASCII.
  const body = await response.text();
  const ascii = body.replace(
    /[^ -~]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return withHeaders(new Response(body, response), [['X-Key-Refusal', ascii]]);
}

/** The same for every method, since a proxy may ask in its client's own. */
export const authorizeOperation = (method: Method): GuardedOperation => ({
  method,
  path: '/keys/authorize',
  summary: 'Forward-auth for a reverse proxy; answers in X-Key-* headers',
  access: { scopes: [] },
  query: authorizeQuery,
  response: z.never(),
  mediaType: 'text/plain',
  serve,
});
