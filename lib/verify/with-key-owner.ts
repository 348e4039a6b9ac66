import type { Transaction } from 'kysely';
import type { VerifiedKey } from '../base/verdicts';
import { type Claims, withClaims } from '../db/database';
import type { Instance } from '../instance/instance';

/** What policies see in `auth.jwt()`. Only a personal key has a `sub`, so `auth.uid()` is null for the rest. */
export function keyClaims(key: VerifiedKey): Claims {
  const { user_id, external_id, label } = key.owner;
  const mode = key.test_mode ? 'test' : 'live';
  return {
    sub: user_id ?? undefined,
    // A user with no address is labelled with their id, and their own token then has an empty one.
    email: user_id === null ? undefined : label === user_id ? '' : label,
    aud: 'authenticated',
    is_anonymous: false,
    key_id: key.id,
    owner_id: key.owner.id,
    owner_type: key.owner.type,
    scopes: key.scopes,
    mode,
    test_mode: key.test_mode,
    // What the eco_key functions read. An app's token hook may well use the names above for people.
    eco_key: { user_id, tenant_id: external_id, scopes: key.scopes, mode },
  };
}

/** Any table with any column, for an app that has no generated types. */
export type AnyTables = Record<string, Record<string, unknown>>;

export function transactAsKey<T, Tables>(
  instance: Instance,
  key: VerifiedKey,
  work: (db: Transaction<Tables>) => Promise<T>,
): Promise<T> {
  return withClaims(instance, 'authenticated', keyClaims(key), (db) =>
    work(db as unknown as Transaction<Tables>),
  );
}
