import { errorResponse, internalError, withHeaders } from '../../platform/http/respond';
import { throttleHeaders } from '../../platform/http/rate-limit-headers';
import { isAppFault } from './app-faults';
import type { Attempt } from '../verify/attempt';

/** nginx's status for a client that left before its answer. */
const CLIENT_LEFT = 499;
const MAX_CAUSES = 5;

/** What Next takes for a possible server action, and so redirects with 303, lest the form be posted again. */
function isFormPost({ method, headers }: Request): boolean {
  const type = headers.get('content-type') ?? '';
  const isForm = type === 'application/x-www-form-urlencoded' || type.startsWith('multipart/form-data');
  return method === 'POST' && (isForm || headers.has('next-action'));
}

/**
 * Next's `redirect()`, `notFound()` and their kin answer by throwing. Left to Next, that answer could carry none
 * of our headers, so it is built here. Next still adds the handler's cookies.
 */
function nextAnswer(error: unknown, request?: Request): Response | undefined {
  const digest = error instanceof Error && 'digest' in error ? String(error.digest) : '';
  const [, location, status] = /^NEXT_REDIRECT;\w+;(.+);(30\d);$/s.exec(digest) ?? [];
  if (location) {
    return new Response(null, {
      status: request && isFormPost(request) ? 303 : Number(status),
      headers: { Location: location.toWellFormed().replace(/[^ -~]+/g, encodeURIComponent) },
    });
  }
  const fallback = /^NEXT_HTTP_ERROR_FALLBACK;(4\d\d)$/.exec(digest)?.[1];
  return fallback ? new Response(null, { status: Number(fallback) }) : undefined;
}

export const isNextAnswer = (error: unknown) => nextAnswer(error) !== undefined;

/** Whether the error comes of the abort. Any other is a failure, even with no one left to hear of it. */
function isAbort(error: unknown, signal: AbortSignal, depth = 0): boolean {
  if (error === signal.reason) return true;
  if (!(error instanceof Error) || depth === MAX_CAUSES) return false;
  // "aborted" is Node's word for a request body that was cut short.
  return (
    error.name === 'AbortError' || error.message === 'aborted' || isAbort(error.cause, signal, depth + 1)
  );
}

/** The response for whatever a handler threw. */
export function thrownResponse(error: unknown, { instance, id, request }: Attempt): Response {
  if (request?.signal.aborted && isAbort(error, request.signal)) {
    return new Response(null, { status: CLIENT_LEFT });
  }
  if (isAppFault(error)) {
    // The log should lead to the app's line, and not to this one.
    return errorResponse(instance, Object.assign(internalError(error), { stack: error.stack }), id);
  }
  return (
    nextAnswer(error, request) ?? withHeaders(errorResponse(instance, error, id), throttleHeaders(error))
  );
}
