import type { Refusal } from './verdicts';

export interface FieldError {
  field: string;
  message: string;
}

const BRAND = Symbol.for('@nexus/auth:NexusError');

/**
 * A failure with a stable `code` and an HTTP `status`. Server functions reject with one. Thrown out of a guarded
 * handler, it becomes the response.
 *
 * The client is sent its `message`, so put anything private in `cause`.
 *
 * @example
 * throw new NexusError(404, 'NOT_FOUND', 'Report not found');
 */
export class NexusError extends Error {
  override name = 'NexusError';
  readonly [BRAND] = true;
  readonly errors?: FieldError[];
  /** Seconds, for the Retry-After header. */
  readonly retryAfter?: number;
  /** With a 429 for a spend, the limit that was met, and whose it is. */
  declare readonly limit?: Refusal['limit'];
  declare readonly limit_of?: Refusal['limit_of'];

  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    details: { errors?: FieldError[]; retryAfter?: number; cause?: unknown } = {},
  ) {
    super(message, { cause: details.cause });
    this.errors = details.errors;
    this.retryAfter = details.retryAfter;
  }

  // Next.js bundles this module more than once, and errors cross between the copies.
  static override [Symbol.hasInstance](value: unknown): value is NexusError {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

export function invalidFields(errors: FieldError[]): NexusError {
  const summary = errors.slice(0, 3).map(({ field, message }) => `${field} ${message}`);
  return new NexusError(400, 'INVALID_REQUEST', summary.join('; '), { errors });
}

export const invalid = (field: string, message: string) => invalidFields([{ field, message }]);
export const forbidden = (message: string, code = 'FORBIDDEN') => new NexusError(403, code, message);
export const notFound = (what: string) => new NexusError(404, 'NOT_FOUND', `${what} not found`);
export const conflict = (code: string, message: string) => new NexusError(409, code, message);

const tryAgain = (what = 'The database') => `${what} is unavailable. Try again shortly`;
const outage = (message: string, cause: unknown) =>
  new NexusError(503, 'UNAVAILABLE', message, { retryAfter: 1, cause });

export const isOutage = (error: unknown): error is NexusError =>
  error instanceof NexusError && error.code === 'UNAVAILABLE';

const NOT_MIGRATED = 'The database is not migrated for this version. Run "nexus-keys migrate"';

/** An outage that only the app's developer can end, and so the one error whose message is not for a client. */
export const notMigrated = (cause: unknown) => outage(NOT_MIGRATED, cause);

export const isNotMigrated = (error: unknown): error is NexusError =>
  error instanceof NexusError && error.message === NOT_MIGRATED;

export const unavailable = (cause: unknown, what?: string) =>
  isNotMigrated(cause) ? cause : outage(tryAgain(what), cause);

/** An outage that struck between a write and its answer. */
export const mayHaveHappened = (cause: unknown) =>
  outage(
    'The database was lost before it answered, so the write may have happened. ' +
      'Check before you repeat it, unless you sent an Idempotency-Key',
    cause,
  );

/** What an HTTP client is told. */
export const publicMessage = (error: NexusError) =>
  error.message === NOT_MIGRATED ? tryAgain() : error.message;

/** What an error says. A refused connection to a name with several addresses has no message of its own. */
export function reasonOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return reasonOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
