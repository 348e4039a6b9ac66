import { createServerClient, type CookieMethodsServer } from '@supabase/ssr';
import { clientAddress } from '../../platform/http/client-address';
import { supabaseSettings } from '../../platform/instance/config';
import type { Instance } from '../../platform/instance/instance';
import { cookieOptions } from '../../platform/supabase/cookies';
import { AUTH_UNAVAILABLE } from '../../platform/supabase/failures';
import { callAuth, refusal } from './call-auth';

/** Supabase Auth for one request. An outage is reported quickly and never costs the user their cookie. */
export function createAuthClient(
  instance: Instance,
  headers: Headers,
  cookies: Required<Omit<CookieMethodsServer, 'encode'>>,
) {
  const { config, log } = instance;
  const { url, key } = supabaseSettings(config);
  const ip = clientAddress(headers, config.TRUSTED_PROXY_HOPS);
  let unavailable = false;

  return createServerClient(url, key, {
    cookieOptions: cookieOptions(config, headers),
    cookies: {
      // With a social profile in it, the cookie outgrows the 4 KiB of headers that nginx takes by default.
      encode: 'tokens-only',
      getAll: cookies.getAll,
      setAll: (...changes) => (unavailable ? undefined : cookies.setAll(...changes)),
    },
    global: {
      fetch: (input, init) =>
        callAuth(instance, ip, new URL(input instanceof Request ? input.url : input), init).catch(
          (err: unknown) => {
            unavailable = true;
            log.warn({ err }, 'Supabase Auth is unavailable');
            return refusal(AUTH_UNAVAILABLE);
          },
        ),
    },
  }).auth;
}
