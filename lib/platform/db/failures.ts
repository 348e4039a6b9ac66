import { NexusError, notMigrated, unavailable } from '../base/errors';

/** The SQLSTATE of an error that Postgres sent. Undefined for any other error. */
export function sqlState(error: unknown): string | undefined {
  const sent = error instanceof Error && 'severity' in error && 'code' in error;
  return sent ? String(error.code) : undefined;
}

/** Whether Postgres refused the values that it was sent, in which case the statement did nothing. */
export const isDataError = (error: unknown) => /^(22|23|54)/.test(sqlState(error) ?? '');

/** Whether the connection failed, rather than the statement. */
export function isConnectionLost(error: unknown): boolean {
  if (error instanceof NexusError || error instanceof TypeError) return false;
  const state = sqlState(error);
  if (state === undefined || /^(08|57P)/.test(state)) return true;
  // Supavisor refuses with FATAL XX000. As an ERROR, the same code is a bug in one statement.
  return ['FATAL', 'PANIC'].includes((error as { severity: string }).severity);
}

/** Who wrote a statement. The app's are those inside `withKeyOwner`. */
export type Author = 'us' | 'app';

/** Whether a statement needed something that our migrations make. Postgres may translate all but the names. */
export function lacksMigration(error: unknown, author: Author = 'us'): boolean {
  const state = sqlState(error) ?? '';
  if (!state) return false;
  const { message, routine } = error as Error & { routine?: string };
  // No such schema, function, table or type.
  const isMissing = /^(3F000|42883|42P01|42704)$/.test(state);
  // The app's own names may begin as ours do, so only our schemas tell.
  if (author === 'app') return isMissing && /\beco_(key|private)\b/.test(message);
  // The code is that of any bad argument, and the routine the one that checks a setting.
  const isNoRole = state === '22023' && routine === 'call_string_check_hook';
  // No such column, which is reported without its table.
  return state === '42703' || ((isMissing || isNoRole) && /\beco_/.test(message));
}

/** Turns a driver error that means "no connection, no answer, no capacity or no migrations" into a 503. */
export function asOutage(error: unknown, author?: Author): unknown {
  if (lacksMigration(error, author)) return notMigrated(error);
  const isOutage = isConnectionLost(error) || /^(28|53|57|58|55P03|25006|3D000)/.test(sqlState(error) ?? '');
  return isOutage ? unavailable(error) : error;
}
