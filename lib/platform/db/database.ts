import {
  Kysely,
  PostgresDialect,
  type PostgresPoolClient,
  type RawBuilder,
  sql,
  type Transaction,
} from 'kysely';
import type { KeyRole } from '../instance/config';
import { type Instance, instancePart } from '../instance/instance';
import { generalSession } from './pools';
import type { DB } from './schema.generated';

export type Db = Kysely<DB>;

export const dbOver = (open: () => Promise<PostgresPoolClient>): Db =>
  new Kysely<DB>({ dialect: new PostgresDialect({ pool: { connect: open, end: () => Promise.resolve() } }) });

/** Queries as the connection's own role, which row-level security does not bind. Never for a caller's request. */
export const privilegedDb = instancePart('kysely', (instance) =>
  dbOver(() => Promise.resolve(generalSession(instance))),
);

export interface Claims {
  sub?: string;
  email?: string;
  [name: string]: unknown;
}

/** The settings that put a transaction under row-level security. */
export function claimSettings(role: 'eco_app' | KeyRole, claims: Claims): Record<string, string> {
  const claimedRole = role === 'eco_app' ? 'authenticated' : role;
  return {
    role,
    'request.jwt.claims': JSON.stringify({ ...claims, role: claimedRole }),
    // Supabase's auth.uid() reads the JSON claims; Supabase Lite's reads only the single setting.
    'request.jwt.claim.sub': claims.sub ?? '',
    'request.jwt.claim.email': claims.email ?? '',
    'request.jwt.claim.role': claimedRole,
  };
}

/**
 * Runs `work` in one transaction under row-level security. Nothing outlasts it, so it is safe on a pooler.
 * `check` is SQL that follows each statement.
 */
export function withClaims<T>(
  instance: Instance,
  role: 'eco_app' | KeyRole,
  claims: Claims,
  work: (db: Transaction<DB>) => Promise<T>,
  check?: string,
): Promise<T> {
  const settings = claimSettings(role, claims);
  const author = role === 'eco_app' ? 'us' : 'app';
  return dbOver(() => Promise.resolve(generalSession(instance, { settings, check, author })))
    .transaction()
    .execute(work);
}

/** What one SQL expression comes to. */
export const valueOf = async <T>(db: Db, expression: RawBuilder<T>) =>
  ((await db.selectNoFrom(expression.as('value')).executeTakeFirstOrThrow()) as { value: T }).value;

/** Makes other transactions that ask for the same name wait until this one ends, unless both ask to share it. */
export async function lockName(db: Db, name: string, { shared = false } = {}): Promise<void> {
  const lock = sql.raw(shared ? 'pg_advisory_xact_lock_shared' : 'pg_advisory_xact_lock');
  await sql`select ${lock}(hashtextextended(${`nexus-keys:${name}`}, 0))`.execute(db);
}

/** The database's clock, by which every expiry is judged. Unlike now(), it has moved on after a lock wait. */
export const dbNow = sql<Date>`statement_timestamp()`;
