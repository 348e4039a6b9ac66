import { newRequestId, timeOfRequest } from '../../platform/base/ids';
import { claimedKeyId } from '../credentials/key-format';
import { clientAddress } from '../../platform/http/client-address';
import { type HeaderReader, targetOf } from '../../platform/http/input';
import type { Instance } from '../../platform/instance/instance';
import type { Facts, StoredKey } from './facts';
import type { LogRow } from './log-row';
import { readCredentials, spellingsOf } from './read-key';
import { scrub } from './scrub';
import type { Vouched } from './session';

/** A request as the log will show it. */
export interface Attempt {
  instance: Instance;
  id: string;
  startedAt: number;
  credentials: string[];
  /** What the log must not show. */
  secrets: string[];
  ip: string | null;
  method: string;
  endpoint: string;
  userAgent: string | null;
  /** Absent when a service only reports on its client. */
  request?: Request;
  service?: Service | undefined;
  session?: Vouched | undefined;
}

/** A service that asks about a client. Its own key is judged on cached facts, in the statement that admits the client. */
export interface Service {
  attempt: Attempt;
  cached: Facts;
}

export function describeHeaders(
  instance: Instance,
  headers: HeaderReader,
  method: string,
  endpoint: string,
): Attempt {
  const { API_KEY_HEADERS, TRUSTED_PROXY_HOPS } = instance.config;
  const credentials = readCredentials(headers, API_KEY_HEADERS);
  return {
    instance,
    id: newRequestId(),
    startedAt: performance.now(),
    credentials,
    secrets: spellingsOf(credentials, headers.get('authorization')),
    ip: clientAddress(headers, TRUSTED_PROXY_HOPS),
    method,
    endpoint,
    userAgent: headers.get('user-agent'),
  };
}

export function describeAttempt(instance: Instance, request: Request): Attempt {
  const attempt = describeHeaders(instance, request.headers, request.method, targetOf(request));
  attempt.request = request;
  return attempt;
}

/** What became of a request. */
export interface Ending extends Pick<LogRow, 'cost' | 'metered'> {
  code: string;
  stored?: StoredKey | undefined;
}

export function logRowOf(attempt: Attempt, { code, stored, cost, metered }: Ending, status: number): LogRow {
  const { credentials, secrets, userAgent } = attempt;
  const duration = performance.now() - attempt.startedAt;
  const claimedId = code === 'INVALID_KEY' ? claimedKeyId(credentials[0] ?? '') : undefined;
  return {
    id: attempt.id,
    created_at: timeOfRequest(attempt.id).toISOString(),
    key_id: stored?.id ?? claimedId ?? null,
    owner_id: stored?.ownerId ?? null,
    outcome: code,
    status_code: status,
    method: scrub(attempt.method, secrets, 20),
    // The query string is left out whole: it is where clients put secrets.
    endpoint: scrub(attempt.endpoint.replace(/[?#].*/s, ''), secrets, 1024),
    ip: attempt.ip,
    user_agent: userAgent && scrub(userAgent, secrets, 512),
    duration_ms: Math.round(duration * 100) / 100,
    cost,
    metered,
  };
}
