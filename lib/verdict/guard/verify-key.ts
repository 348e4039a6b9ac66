import { z } from 'zod';
import { newRequestId } from '../../platform/base/ids';
import type { Names, SpendOn } from '../../platform/base/declared';
import { type Decision, REFUSAL_STATUS, type Rules } from '../../platform/base/verdicts';
import { readAddress } from '../../platform/http/client-address';
import type { Instance } from '../../platform/instance/instance';
import type { RateLimit } from '../../platform/http/rate-limit-headers';
import { rateLimitOf, verdictHeaders } from './answer';
import { type Attempt, describeAttempt } from '../verify/attempt';
import type { Verdict } from '../verify/verdict';
import { describeNodeAttempt, isWebRequest, type NodeRequest } from './node-request';
import { verify } from '../verify/pipeline';
import { keysIn, spellingsOf } from '../verify/read-key';
import { assertDeclared, checkOptions, checkSpend, ruleFields } from './options';

/** What a service can report about its client, for the allowlist and the log. */
export interface Client {
  ip?: string | null | undefined;
  method?: string | undefined;
  endpoint?: string | undefined;
  user_agent?: string | null | undefined;
}

/** What `verifyKey` asks of a key, and what it knows of the client. */
export interface VerifyOptions<N extends Names = Names> extends Partial<Rules<N['scope']>>, Client {
  /** What the request is charged, for `settle` to correct. */
  spend?: SpendOn<N['meter']> | undefined;
}

/** What `verifyKey` gives. It has `key` if `valid` is true, and otherwise `error`. */
export type Verification = Decision & {
  request_id: string;
  /** The status to answer the client with. */
  status: number;
  /** The headers to answer it with: the rate limit's, `Cache-Control`, `Retry-After` and so on. */
  headers: Record<string, string>;
  /** As the `X-RateLimit-*` headers. */
  rate_limit?: RateLimit | undefined;
};

export function reportedAttempt(instance: Instance, key: string, client: Client): Attempt {
  const credentials = keysIn(key.trim());
  return {
    instance,
    id: newRequestId(),
    startedAt: performance.now(),
    credentials,
    secrets: spellingsOf(credentials, key.trim()),
    ip: readAddress(client.ip ?? ''),
    method: client.method ?? '-',
    endpoint: client.endpoint ?? '-',
    userAgent: client.user_agent ?? null,
  };
}

export function toVerification(verdict: Verdict, request_id: string, rules: Rules): Verification {
  const headers = Object.fromEntries(verdictHeaders(verdict, request_id, rules));
  const rate_limit = rateLimitOf(verdict);
  if (verdict.valid)
    return { valid: true, code: 'VALID', status: 200, key: verdict.key, request_id, headers, rate_limit };
  const { code, error, limit, limit_of } = verdict;
  return {
    valid: false,
    code,
    status: REFUSAL_STATUS[code],
    error,
    ...(limit && { limit, limit_of }),
    request_id,
    headers,
    rate_limit,
  };
}

export type Presented = Request | NodeRequest | string | null | undefined;

function attemptFor(instance: Instance, presented: Presented, client: Client): Attempt {
  if (typeof presented === 'string' || !presented) return reportedAttempt(instance, presented ?? '', client);
  const seen = isWebRequest(presented)
    ? describeAttempt(instance, presented)
    : describeNodeAttempt(instance, presented);
  return {
    ...seen,
    ip: client.ip === undefined ? seen.ip : readAddress(client.ip ?? ''),
    method: client.method ?? seen.method,
    endpoint: client.endpoint ?? seen.endpoint,
    userAgent: client.user_agent ?? seen.userAgent,
  };
}

const verifyOptions = z.strictObject({
  ...ruleFields,
  scopes: ruleFields.scopes.default([]),
  orgId: z.string().nullable().optional(),
  tenantId: z.string().nullable().optional(),
  spend: z.unknown().optional(),
  ip: z.string().nullish(),
  method: z.string().optional(),
  endpoint: z.string().optional(),
  user_agent: z.string().nullish(),
});

export async function verifyPresented(
  instance: Instance,
  presented: Presented,
  options: VerifyOptions | string[] = {},
): Promise<Verification> {
  const given = Array.isArray(options) ? { scopes: options } : options;
  const { ip, method, endpoint, user_agent, spend, ...rules } = checkOptions(
    'verifyKey',
    verifyOptions,
    given,
  );
  assertDeclared(instance, 'verifyKey', { ...rules, spend });
  const attempt = attemptFor(instance, presented, { ip, method, endpoint, user_agent });
  const verdict = await verify(attempt, {
    ...rules,
    spend: spend === undefined ? spend : checkSpend(instance, spend),
  });
  return toVerification(verdict, attempt.id, rules);
}
