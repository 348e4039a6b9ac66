import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { type Decision, REFUSAL_STATUS, type Rules } from '../base/verdicts';
import { readAddress } from '../http/client-address';
import type { Instance } from '../instance/instance';
import { verdictHeaders } from './answer';
import { describeNodeAttempt, isWebRequest, type NodeRequest } from './node-request';
import { type Attempt, describeAttempt, recordAdmitted, type Verdict, verify } from './pipeline';
import { keysIn, spellingsOf } from './read-key';
import { checkOptions, ruleFields } from './require-scopes';

/** What a service can report about its client, for the allowlist and the log. */
export interface Client {
  ip?: string | null | undefined;
  method?: string | undefined;
  endpoint?: string | undefined;
  user_agent?: string | null | undefined;
}

export interface VerifyOptions extends Partial<Rules>, Client {}

export type Verification = Decision & {
  /** The status to answer the client with. */
  status: number;
  /** The headers to answer it with: the rate limit's, `Cache-Control`, `Retry-After` and so on. */
  headers: Record<string, string>;
  rate_limit?: { limit: number; remaining: number; reset: number } | undefined;
};

export function reportedAttempt(instance: Instance, key: string, client: Client): Attempt {
  const credentials = keysIn(key.trim());
  return {
    instance,
    id: randomUUID(),
    startedAt: performance.now(),
    credentials,
    secrets: spellingsOf(credentials, key.trim()),
    ip: readAddress(client.ip ?? ''),
    method: client.method ?? '-',
    endpoint: client.endpoint ?? '-',
    userAgent: client.user_agent ?? null,
  };
}

function toVerification(verdict: Verdict, requestId: string, scopes: readonly string[]): Verification {
  const { allowance } = verdict;
  const answer = {
    headers: Object.fromEntries(verdictHeaders(verdict, requestId, scopes)),
    rate_limit: allowance && {
      limit: allowance.limit,
      remaining: allowance.remaining,
      reset: Math.ceil(allowance.resetAt / 1000),
    },
  };
  return verdict.valid
    ? { valid: true, code: 'VALID', status: 200, key: verdict.key, ...answer }
    : {
        valid: false,
        code: verdict.code,
        status: REFUSAL_STATUS[verdict.code],
        error: verdict.error,
        ...answer,
      };
}

/**
 * The pipeline with no handler: an admitted request is logged at once, as a 200. The verification must not be
 * passed on until `logged` resolves.
 */
export async function verifyAttempt(attempt: Attempt, rules: Rules) {
  const verdict = await verify(attempt, rules);
  const logged = verdict.valid ? recordAdmitted(attempt, verdict, 200) : undefined;
  return { verification: toVerification(verdict, attempt.id, rules.scopes), logged };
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
  const { ip, method, endpoint, user_agent, ...rules } = checkOptions('verifyKey', verifyOptions, given);
  const attempt = attemptFor(instance, presented, { ip, method, endpoint, user_agent });
  const { verification, logged } = await verifyAttempt(attempt, rules);
  await logged;
  return verification;
}
