import { createServerClient, type CookieMethodsServer } from '@supabase/ssr';
import { supabaseSettings } from '../config';
import { getLog } from '../log';
import { cookieOptionsFor } from './cookies';

const TIMEOUT_MS = 5000;

/** The `code` of the error that any Auth call returns when Supabase Auth is down or slow. */
export const AUTH_UNAVAILABLE = 'auth_unavailable';

async function fetchOrFail(...[input, init]: Parameters<typeof fetch>) {
  const response = await fetch(input, {
    ...init,
    cache: 'no-store',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  // A throttled refresh says nothing about the session, but supabase-js would end it.
  const throttledRefresh = response.status === 429 && response.url.includes('grant_type=refresh_token');
  if (response.status >= 500 || throttledRefresh) {
    await response.body?.cancel();
    throw new Error(`Supabase Auth answered ${response.status}`);
  }
  // Read here, so that a body that stalls counts as an outage too.
  const body = await response.text();
  return new Response(body || null, { status: response.status, headers: response.headers });
}

/** Supabase Auth for one request. An outage is reported quickly and never costs the user their cookie. */
export function createAuthClient(
  headers: Pick<Headers, 'get'>,
  cookies: Required<Omit<CookieMethodsServer, 'encode'>>,
) {
  const { url, key } = supabaseSettings();
  let unavailable = false;

  return createServerClient(url, key, {
    cookieOptions: cookieOptionsFor(headers),
    cookies: {
      getAll: cookies.getAll,
      setAll: (...changes) => (unavailable ? undefined : cookies.setAll(...changes)),
    },
    global: {
      fetch: (input, init) =>
        fetchOrFail(input, init).catch((err: unknown) => {
          unavailable = true;
          getLog().warn({ err }, 'Supabase Auth is unavailable');
          // supabase-js retries a network error or a 5xx for 30 seconds, but gives up at once on a 4xx.
          return Response.json({ error_code: AUTH_UNAVAILABLE, msg: 'Auth is unavailable' }, { status: 408 });
        }),
    },
  }).auth;
}
