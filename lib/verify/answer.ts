import { invalid } from '../base/errors';
import { isWindow } from '../base/limits';
import { type Refusal, REFUSAL_STATUS, type Rules } from '../base/verdicts';
import { scopeChallenge, tokenChallenge } from '../http/challenge';
import { editHeaders, type HeaderList, jsonReply, type Reply, secondsUntil } from '../http/respond';
import { remainingOf, slowestExceeded, type Standing } from '../limits/standing';
import type { Verdict } from './conclude';

/** A lifetime's limit never resets, but a 429 must name some wait. An admin may have raised it by then. */
const LIFETIME_RETRY_SECONDS = 86_400;

/** A shared cache does not know that X-API-Key is a credential, and would serve one key's answer to anyone. */
const UNCACHED = 'private, no-store';

const waitFor = ({ resetAt, now }: Standing) => (resetAt === null ? undefined : secondsUntil(resetAt, now));

/** The window on requests that is nearest to refusing, or that refused. */
export function tightestWindow(standings: Standing[]) {
  const windows = standings.filter(({ meter, per }) => meter === 'requests' && isWindow(per));
  const tightest = slowestExceeded(windows) ?? windows.sort((a, b) => remainingOf(a) - remainingOf(b))[0];
  return (
    tightest && {
      limit: tightest.limit,
      remaining: remainingOf(tightest),
      reset: Math.ceil((tightest.resetAt ?? 0) / 1000),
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
    const name = shared ? `"owner-${per}"` : `"${per}"`;
    policies.push(`${name};q=${limit}${spanMs ? `;w=${spanMs / 1000}` : ''}`);
    left.push(`${name};r=${remainingOf(each)}${resetAt ? `;t=${waitFor(each)}` : ''}`);
  }
  return [
    ['RateLimit-Policy', policies.join(', ')],
    ['RateLimit', left.join(', ')],
  ];
}

type Need = Pick<Rules, 'scopes' | 'anyOf'>;

export function verdictHeaders(
  { valid, code, standings }: Verdict,
  requestId: string,
  { scopes, anyOf }: Need,
): HeaderList {
  const headers: HeaderList = [['X-Request-Id', requestId]];
  headers.push(['Cache-Control', valid ? UNCACHED : 'no-store']);
  // A challenge cannot say "or", so it names one set that would do.
  if (code === 'INSUFFICIENT_SCOPES')
    headers.push(['WWW-Authenticate', scopeChallenge([...scopes, ...(anyOf?.[0] ?? [])])]);
  else if (!valid && REFUSAL_STATUS[code] === 401) {
    headers.push(['WWW-Authenticate', tokenChallenge(code !== 'MISSING_KEY')]);
  }

  const window = tightestWindow(standings);
  if (window) {
    headers.push(
      ['X-RateLimit-Limit', String(window.limit)],
      ['X-RateLimit-Remaining', String(window.remaining)],
      ['X-RateLimit-Reset', String(window.reset)],
    );
  }
  headers.push(...policyHeaders(standings));
  const quota = code !== 'RATE_LIMITED' && standings.find(({ holder }) => holder === 'quota');
  if (quota)
    headers.push(['X-Quota-Limit', String(quota.limit)], ['X-Quota-Remaining', String(remainingOf(quota))]);
  const met = !valid && slowestExceeded(standings);
  if (met) headers.push(['Retry-After', String(waitFor(met) ?? LIFETIME_RETRY_SECONDS)]);
  return headers;
}

/** A handler's response with the verdict's headers. The handler's own word on caching stands. */
export const admittedResponse = (response: Response, list: HeaderList) =>
  editHeaders(response, (headers) => {
    for (const [name, value] of list) {
      if (name !== 'Cache-Control' || !headers.has(name)) headers.set(name, value);
    }
  });

export function refusalReply(verdict: Verdict & Refusal, requestId: string, need: Need): Reply {
  const { code, error, limit } = verdict;
  const status = REFUSAL_STATUS[code];
  const errors = status === 400 ? invalid('Authorization', 'must not name a second key').errors : undefined;
  return jsonReply(status, { error, code, errors, limit }, verdictHeaders(verdict, requestId, need));
}
