import { type RateLimit, rateLimitHeaders } from '../../platform/http/rate-limit-headers';
import { invalid } from '../../platform/base/errors';
import { isWindow } from '../../platform/base/limits';
import { type Refusal, REFUSAL_STATUS } from '../../platform/base/verdicts';
import { scopeChallenge, tokenChallenge } from '../../platform/http/challenge';
import { editHeaders, type HeaderList, jsonReply, type Reply } from '../../platform/http/respond';
import {
  LIFETIME_RETRY_SECONDS,
  remainingOf,
  slowestExceeded,
  type Standing,
  waitFor,
} from '../limits/standing';
import type { Verdict } from '../verify/verdict';
import type { Need } from '../verify/decide';

/** A shared cache does not know that X-API-Key is a credential, and would serve one key's answer to anyone. */
const UNCACHED = 'private, no-store';

/** The limit that refused, whatever its meter and length. Or else the window on requests that is nearest to refusing. */
export function rateLimitOf({ valid, standings }: Verdict): RateLimit | undefined {
  const shown = valid
    ? standings
        .filter(({ meter, per }) => meter === 'requests' && isWindow(per))
        .sort((a, b) => remainingOf(a) - remainingOf(b))[0]
    : slowestExceeded(standings);
  return (
    shown && {
      limit: shown.limit,
      remaining: remainingOf(shown),
      reset: Math.ceil((shown.resetAt ?? shown.now + LIFETIME_RETRY_SECONDS * 1000) / 1000),
    }
  );
}

/** The IETF draft's headers, with a policy for each limit on requests. An owner's is named so if its key has one too. */
function policyHeaders(standings: Standing[]): HeaderList {
  const limits = standings.filter(({ meter }) => meter === 'requests');
  if (limits.length === 0) return [];
  const policies: string[] = [];
  const left: string[] = [];
  for (const each of limits) {
    const { per, holder, limit, spanMs, resetAt } = each;
    const shared = holder === 'owner' && limits.some((other) => other.per === per && other.holder === 'key');
    const name = shared || holder === 'budget' ? `"${holder}-${per}"` : `"${per}"`;
    policies.push(`${name};q=${limit}${spanMs ? `;w=${spanMs / 1000}` : ''}`);
    left.push(`${name};r=${remainingOf(each)}${resetAt ? `;t=${waitFor(each)}` : ''}`);
  }
  return [
    ['RateLimit-Policy', policies.join(', ')],
    ['RateLimit', left.join(', ')],
  ];
}

export function verdictHeaders(verdict: Verdict, requestId: string, { scopes, anyOf }: Need): HeaderList {
  const { valid, code, standings } = verdict;
  const headers: HeaderList = [['X-Request-Id', requestId]];
  headers.push(['Cache-Control', valid ? UNCACHED : 'no-store']);
  // A challenge cannot say "or", so it names one set that would do.
  if (code === 'INSUFFICIENT_SCOPES')
    headers.push(['WWW-Authenticate', scopeChallenge([...scopes, ...(anyOf?.[0] ?? [])])]);
  else if (!valid && REFUSAL_STATUS[code] === 401) {
    headers.push(['WWW-Authenticate', tokenChallenge(code !== 'MISSING_KEY')]);
  }

  const rateLimit = rateLimitOf(verdict);
  if (rateLimit) headers.push(...rateLimitHeaders(rateLimit));
  headers.push(...policyHeaders(standings));
  const quota = code !== 'RATE_LIMITED' && standings.find(({ holder }) => holder === 'quota');
  if (quota)
    headers.push(['X-Quota-Limit', String(quota.limit)], ['X-Quota-Remaining', String(remainingOf(quota))]);
  const met = !valid && slowestExceeded(standings);
  if (met) headers.push(['Retry-After', String(waitFor(met))]);
  // OpenAI's client, and those built like it, would otherwise retry any 429.
  if (code === 'QUOTA_EXCEEDED') headers.push(['x-should-retry', 'false']);
  return headers;
}

/**
 * A handler's response with the verdict's headers. The handler's own word on caching stands, and so does its word
 * on the limit behind a 429 of its own, which is none of the verdict's.
 */
export const admittedResponse = (response: Response, list: HeaderList) =>
  editHeaders(response, (headers) => {
    for (const [name, value] of list) {
      if (response.status === 429 && name.startsWith('X-RateLimit-')) continue;
      if (name !== 'Cache-Control' || !headers.has(name)) headers.set(name, value);
    }
  });

export function refusalReply(verdict: Verdict & Refusal, requestId: string, need: Need): Reply {
  const { code, error, limit, limit_of } = verdict;
  const status = REFUSAL_STATUS[code];
  const errors = status === 400 ? invalid('Authorization', 'must not name a second key').errors : undefined;
  return jsonReply(
    status,
    { error, code, errors, limit, limit_of },
    verdictHeaders(verdict, requestId, need),
  );
}
