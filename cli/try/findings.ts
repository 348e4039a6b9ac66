import type pg from 'pg';
import { NexusError, reasonOf } from '../../lib/platform/base/errors';
import { policiesFor } from '../policy/users-rights';
import type { TriedTable } from './new-rows';

/** `unproven` is a refusal that a client could mend, such as of the values that we made up, or a route with no row to try. */
export interface Finding {
  route: string;
  outcome: 'ok' | 'unproven' | 'failed';
  status?: number;
  cause?: string;
  remedy?: string;
}

const ASK_AN_ADMIN =
  'If only some users may, try as one of them. Otherwise take the method out of the entry.';

function remedyForRefusal(
  table: TriedTable,
  verb: string,
  { message = '' }: Partial<pg.DatabaseError>,
): string {
  if (message.includes('permission denied'))
    return 'Take what users have not been granted out of the entry, or grant it to authenticated.';
  const policies = (['select', 'insert', 'update'] as const).flatMap((command) =>
    policiesFor(table, command),
  );
  const conditions = policies.map(({ using, check }) => `${using} ${check}`).join(' ');
  if (verb === 'delete' && table.softDelete && message !== '') {
    return (
      `An update must leave its row readable, and a select policy may hide rows by ${table.softDelete.sql}. ` +
      'Then no user can set the mark in plain SQL either, so take "delete" out.'
    );
  }
  const hints = [
    message !== '' && 'The row must pass the select policy too, since the answer shows it.',
    /\baal|mfa/i.test(conditions) && 'A policy may ask for a second factor, so try as a user who has one.',
    conditions.includes('jwt()') && 'If a policy reads a claim that a hook adds, name that in token_hook.',
  ];
  return [...hints, ASK_AN_ADMIN].filter(Boolean).join(' ');
}

/** What came of a route that threw. */
export function findingFor(table: TriedTable, verb: string, route: string, error: unknown): Finding {
  if (!(error instanceof NexusError) || error.status >= 500) {
    const cause = reasonOf(error instanceof NexusError ? (error.cause ?? error) : error);
    const remedy = cause.includes('null value in column')
      ? 'Put that column in "create", "author" or "where", or give it a default.'
      : 'Run "nexus-keys push" and mend what it names, or mend the trigger or policy that fails.';
    return {
      route,
      outcome: 'failed',
      status: error instanceof NexusError ? error.status : 500,
      cause,
      remedy,
    };
  }
  const { status, code, message } = error;
  if (status !== 403)
    return { route, outcome: 'unproven', status, cause: message, remedy: 'A client can send other values.' };
  const sent = (error.cause ?? {}) as Partial<pg.DatabaseError>;
  const remedy =
    code === 'FORBIDDEN'
      ? remedyForRefusal(table, verb, sent)
      : 'Check the owner in the entry, and --tenant.';
  return {
    route,
    outcome: 'failed',
    status,
    cause: sent.message ? `${message} (${sent.message})` : message,
    remedy,
  };
}
