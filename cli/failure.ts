import { isNotMigrated, reasonOf } from '../lib/platform/base/errors';
import { lacksMigration } from '../lib/platform/db/failures';

export function errorCode(error: unknown): unknown {
  return error instanceof Error && 'code' in error ? error.code : undefined;
}

const notMigratedLine = (cause: unknown) =>
  `The database is not migrated (${reasonOf(cause)}). Run "nexus-keys migrate".`;

/** A failure as one line. */
export function describeFailure(error: unknown): string {
  // The operator, unlike an HTTP client, is told the cause.
  if (errorCode(error) === 'INTERNAL' && error instanceof Error) return describeFailure(error.cause);
  if (isNotMigrated(error)) return notMigratedLine(error.cause);
  if (errorCode(error) === 'UNAVAILABLE' && error instanceof Error && error.cause) {
    return `Cannot use the database at DATABASE_URL: ${describeFailure(error.cause)}`;
  }
  // A connection of the CLI's own also runs the user's SQL, so the error must name something of ours.
  if (lacksMigration(error) && reasonOf(error).includes('eco_')) return notMigratedLine(error);
  return reasonOf(error)
    .trim()
    .replace(/\s*\n\s*/g, ' ');
}
