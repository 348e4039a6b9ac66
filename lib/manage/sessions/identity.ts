import { parseCookieHeader, serializeCookieHeader } from '@supabase/ssr';
import { forbidden, unavailable } from '../../platform/base/errors';
import type { Instance } from '../../platform/instance/instance';
import { AUTH_UNAVAILABLE } from '../../platform/supabase/failures';
import type { ActingUser } from '../../verdict/credentials/acting-user';
import { createAuthClient } from './client';
import { hasAccount, isThirdParty, signInStateOf } from './sign-in-state';

/**
 * The user whom Supabase Auth vouches for: by `token`, or without one by the session cookie.
 * Throws a 403 for a token that is not enough to manage keys.
 * If the session had to be refreshed, its new cookies are added to `setCookies`.
 */
export async function authenticatedUser(
  instance: Instance,
  headers: Headers,
  token: string | undefined,
  setCookies: string[],
): Promise<ActingUser | null> {
  const cookies = token ? [] : parseCookieHeader(headers.get('cookie') ?? '');
  if (!token && cookies.length === 0) return null;

  const auth = createAuthClient(instance, headers, {
    getAll: () => cookies.map(({ name, value = '' }) => ({ name, value })),
    setAll: (changes) => {
      setCookies.push(
        ...changes.map(({ name, value, options }) => serializeCookieHeader(name, value, options)),
      );
    },
  });
  // It throws, where it would otherwise return an error, for a token that is not even JSON.
  const result = await auth.getClaims(token).catch(() => undefined);
  if (result?.error?.code === AUTH_UNAVAILABLE) throw unavailable(result.error, 'Supabase Auth');
  const claims = result?.data?.claims;
  if (!claims || !hasAccount(claims)) return null;
  if (isThirdParty(claims)) {
    throw forbidden('A token that was issued to a third-party app cannot manage keys', 'THIRD_PARTY_TOKEN');
  }
  const state = await signInStateOf(instance, claims);
  if (state === 'awaits-second-factor') {
    throw forbidden('This account has a second factor. Verify it, and send the new token', 'MFA_REQUIRED');
  }
  if (state !== 'signed-in') return null;
  return { id: claims.sub, aal: claims.aal === 'aal2' ? 'aal2' : 'aal1' };
}
