import type { Transaction } from 'kysely';
import type { Caller } from '../../platform/base/verdicts';
import { type Claims, withClaims } from '../../platform/db/database';
import { inOwnersTurn } from '../../platform/db/pools';
import type { KeyRole } from '../../platform/instance/config';
import type { Instance } from '../../platform/instance/instance';
import { guardCheck } from './guards';

/** What the eco_key functions read. */
export function ownClaims({ owner, scopes, test_mode }: Caller) {
  const mode = test_mode ? 'test' : 'live';
  return { owner_id: owner.id, user_id: owner.user_id, tenant_id: owner.external_id, scopes, mode };
}

/** What policies see in `auth.jwt()`. */
export function keyClaims(key: Caller, role: KeyRole): Claims {
  const { id: owner_id, user_id, label } = key.owner;
  const own = ownClaims(key);
  // Only as `authenticated` does a personal key pass for its user, to `auth.uid()` and to Supabase Auth.
  // A user with no address is labelled with their id, and their own token then has an empty one.
  const person = role === 'authenticated' &&
    user_id && { sub: user_id, email: label === user_id ? '' : label };
  return {
    ...person,
    role,
    aud: 'authenticated',
    is_anonymous: false,
    key_id: key.id,
    owner_id,
    owner_type: key.owner.type,
    scopes: key.scopes,
    mode: own.mode,
    test_mode: key.test_mode,
    // Under a name of its own, since an app's token hook may well use the names above for people.
    eco_key: own,
  };
}

/** Any table with any column, for an app that has no generated types. */
export type AnyTables = Record<string, Record<string, unknown>>;

export function transactAsKey<T, Tables>(
  instance: Instance,
  key: Caller,
  work: (db: Transaction<Tables>) => Promise<T>,
): Promise<T> {
  const role = instance.config.API_KEY_ROLE;
  const claims = keyClaims(key, role);
  const run = (db: unknown) => work(db as Transaction<Tables>);
  // After each statement, since the locks that it took then keep its tables as it found them.
  const check = guardCheck(instance, 'used');
  return inOwnersTurn(instance, key.owner.id, () => withClaims(instance, role, claims, run, check));
}
