import { isOutage, NexusError, publicMessage } from '../base/errors';
import type { Instance } from '../instance/instance';
import { challengeFor } from './challenge';

export type HeaderList = [name: string, value: string][];

/** An answer that is known whole. Making a `Response` costs more than a verdict does, so our own server does not. */
export interface Reply {
  status: number;
  headers: HeaderList;
  body: string | null;
}

export const jsonReply = (status: number, body: unknown, headers: HeaderList): Reply => ({
  status,
  headers: [...headers, ['Content-Type', 'application/json']],
  body: JSON.stringify(body),
});

export const uncachedReply = (body: unknown, requestId: string) =>
  jsonReply(200, body, [
    ['Cache-Control', 'no-store'],
    ['X-Request-Id', requestId],
  ]);

export const replyResponse = ({ status, headers, body }: Reply) => new Response(body, { status, headers });

/** A wait as `Retry-After` gives it: whole seconds, and never none. */
export const secondsUntil = (time: number, now: number) => Math.max(1, Math.ceil((time - now) / 1000));

export const errorBody = (error: NexusError) => ({
  error: publicMessage(error),
  code: error.code,
  errors: error.errors,
  limit: error.limit,
  limit_of: error.limit_of,
});

export const internalError = (cause?: unknown) =>
  new NexusError(500, 'INTERNAL', 'Internal server error', { cause });

/**
 * What a failure of the app's own callback is answered with. An outage, such as `signedInUser` reports, is worth trying
 * again. Anything else is the app's fault.
 */
export const callbackFailure = (cause: unknown) => (isOutage(cause) ? cause : internalError(cause));

/** The answer to a failure. Anything but an `NexusError` is logged and shown as a bare 500. */
export function errorReply({ log }: Instance, error: unknown, requestId: string): Reply {
  const shown = error instanceof NexusError ? error : internalError();
  if (shown.status >= 500) log.error({ err: error, request_id: requestId }, 'Request failed');

  const headers: HeaderList = [
    ['Cache-Control', 'no-store'],
    ['X-Request-Id', requestId],
  ];
  if (shown.status === 401) headers.push(['WWW-Authenticate', challengeFor(shown)]);
  if (shown.retryAfter) headers.push(['Retry-After', String(shown.retryAfter)]);
  return jsonReply(shown.status, errorBody(shown), headers);
}

export const errorResponse = (instance: Instance, error: unknown, requestId: string) =>
  replyResponse(errorReply(instance, error, requestId));

export function editHeaders(response: Response, edit: (headers: Headers) => void): Response {
  try {
    edit(response.headers);
    return response;
  } catch {
    // The headers of a redirect or of a fetched response are immutable.
    const copy = new Response(response.body, response);
    edit(copy.headers);
    return copy;
  }
}

export const withHeaders = (response: Response, list: HeaderList) =>
  editHeaders(response, (headers) => {
    for (const [name, value] of list) headers.set(name, value);
  });
