import { parseCookieHeader, serializeCookieHeader } from '@supabase/ssr';
import { unavailable } from '../errors';
import { AUTH_UNAVAILABLE, createAuthClient } from './client';

/**
 * The id of the user whom Supabase Auth vouches for: by `token`, or without one by the session cookie.
 * If the session had to be refreshed, its new cookies are added to `setCookies`.
 */
export async function authenticatedUserId(
  headers: Headers,
  token: string | undefined,
  setCookies: string[],
): Promise<string | null> {
  const cookies = token ? [] : parseCookieHeader(headers.get('cookie') ?? '');
  if (!token && cookies.length === 0) return null;

  const auth = createAuthClient(headers, {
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
  // An anonymous sign-in is a visitor without an account, and must not mint keys.
  return claims?.role === 'authenticated' && !claims.is_anonymous ? claims.sub : null;
}
