import { z } from 'zod';
import type { Method } from '../actors/operation';
import type { VerifiedKey } from '../../platform/base/verdicts';
import { type Incoming, searchFields } from '../../platform/http/input';
import { errorReply, type HeaderList, type Reply } from '../../platform/http/respond';
import { numberParameter, parseFields, snakeCase } from '../../platform/input/fields';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { refusalReply, verdictHeaders } from '../../verdict/guard/answer';
import { type Attempt, describeHeaders } from '../../verdict/verify/attempt';
import type { PipelineRules } from '../../verdict/verify/verdict';
import { verify } from '../../verdict/verify/pipeline';
import { MAX_COST, ruleFields } from '../../verdict/guard/options';
import type { GuardedOperation } from './kinds';
import { neededScopesField } from './verify-route';

const scopeList = z
  .string()
  .transform((list) => list.split(',').map((scope) => scope.trim()))
  .pipe(neededScopesField);

const authorizeQuery = z.object({
  scopes: scopeList.default([]).describe('Comma-separated'),
  any_of: z
    .array(scopeList)
    .max(100, 'must have at most 100 lists')
    .optional()
    .describe('The key must also hold all of one of these comma-separated lists: any_of=a,b&any_of=c'),
  mode: ruleFields.mode,
  cost: numberParameter(0, MAX_COST).optional(),
});

function parseRules(search: string): PipelineRules {
  const given = searchFields(search);
  const isList = ([name]: [string, string]) => snakeCase(name) === 'any_of';
  const lists = given.filter(isList).map(([, list]) => list);
  const fields: [string, unknown][] = given.filter((field) => !isList(field));
  if (lists.length > 0) fields.push(['any_of', lists]);
  const { any_of, ...rules } = parseFields(authorizeQuery, fields);
  return { ...rules, anyOf: any_of, remote: true };
}

const MAX_QUERIES = 100;

/** A proxy sends the same few queries over and over. */
const queriesOf = instancePart('forward-auth queries', () => new Map<string, PipelineRules>());

function rulesIn(instance: Instance, target: string): PipelineRules {
  const known = queriesOf(instance);
  let rules = known.get(target);
  if (!rules) {
    rules = parseRules(/\?[^#]*/.exec(target)?.[0] ?? '');
    if (known.size >= MAX_QUERIES) known.clear();
    known.set(target, rules);
  }
  return rules;
}

/** The request that the proxy is asking about: Traefik's and Caddy's headers, or those usual with nginx. */
function originalAttempt(instance: Instance, { headers, method, target }: Incoming): Attempt {
  return describeHeaders(
    instance,
    headers,
    headers.get('x-forwarded-method') ?? headers.get('x-original-method') ?? method,
    headers.get('x-forwarded-uri') ?? headers.get('x-original-uri') ?? target,
  );
}

function keyHeaders(
  { id, owner, scopes, test_mode }: VerifiedKey,
  { secrets }: Attempt,
  request: Incoming,
): HeaderList {
  const headers: HeaderList = [
    ['X-Key-Id', id],
    ['X-Key-Owner', owner.id],
    ['X-Key-Scopes', scopes.join(',')],
    ['X-Key-Mode', test_mode ? 'test' : 'live'],
    ['Cache-Control', 'no-store'],
    ['Content-Type', 'text/plain'],
    // With no body to skip, nginx can keep the connection.
    ['Content-Length', '0'],
  ];
  if (owner.external_id) headers.push(['X-Key-Tenant', encodeURIComponent(owner.external_id)]);
  // A proxy cannot tell by itself whether the header is safe to pass on, since Basic hides the key in base64.
  const authorization = request.headers.get('authorization');
  if (authorization && !secrets.some((secret) => authorization.includes(secret)))
    headers.push(['X-Key-Authorization', 'keyless']);
  return headers;
}

/** nginx throws a refusal's body away, so it goes in a header too, as ASCII. */
function withBodyInHeader(reply: Reply): Reply {
  const escape = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  reply.headers.push(['X-Key-Refusal', (reply.body ?? '').replace(/[^ -~]/g, escape)]);
  return reply;
}

async function serve(instance: Instance, request: Incoming): Promise<Reply> {
  const attempt = originalAttempt(instance, request);
  try {
    const rules = rulesIn(instance, request.target);
    const verdict = await verify(attempt, rules);
    if (!verdict.valid) return withBodyInHeader(refusalReply(verdict, attempt.id, rules));
    const limits = verdictHeaders(verdict, attempt.id, rules).filter(([name]) => name !== 'Cache-Control');
    return { status: 200, headers: [...keyHeaders(verdict.key, attempt, request), ...limits], body: null };
  } catch (error) {
    return withBodyInHeader(errorReply(instance, error, attempt.id));
  }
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
