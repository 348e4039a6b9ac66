import { phrase } from '@/components/host/phrase';

const TIMEOUT_MS = 20_000;

interface ErrorBody {
  error?: string;
  code?: string;
  errors?: { field: string; message: string }[];
}

/**
 * A failed call, in the API's own words. `errors` names the fields at fault.
 *
 * `status` is 0 when no answer came. The change may then have been made all the same.
 *
 * @example
 * await revoke(id).catch((error: CallError) => setMessage(error.message));
 */
export class CallError extends Error {
  override name = 'CallError';
  readonly code?: string;
  readonly errors: NonNullable<ErrorBody['errors']>;

  constructor(
    readonly status: number,
    body: ErrorBody,
  ) {
    super(body.error ?? `The server gave an unexpected answer (${status}). Try again.`);
    this.code = body.code;
    this.errors = body.errors ?? [];
  }
}

/** A form's own objection to a field, in the shape of the API's. */
export const refusal = (field: string, message: string) =>
  new CallError(400, { error: message, errors: [{ field, message }] });

export const hasCode = (error: unknown, code: string) => error instanceof CallError && error.code === code;

/** Whether a write may have been made though it failed: no answer came, or one from a gateway that gave up. */
export const mayHaveHappened = (error: unknown) =>
  error instanceof CallError && (error.status < 400 || error.status >= 500);

export type Query = Record<string, string | undefined>;

/** `path` with those of `query`'s parameters that have a value. */
export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

export type CallMethod = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/** Calls the HTTP API with the session cookie. */
export async function callApi<T>(method: CallMethod, path: string, body?: object, send = fetch): Promise<T> {
  const response = await send(path, {
    method,
    signal: AbortSignal.timeout(TIMEOUT_MS),
    ...(body && { headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(body) }),
  }).catch(() => {
    throw new CallError(0, {
      error: phrase('Could not reach the server. Check your connection and try again.'),
    });
  });
  const answer: unknown = await response.json().catch(() => null);
  if (!response.ok || answer === null) throw new CallError(response.status, answer ?? {});
  return answer as T;
}
