import { NexusError } from '../../platform/base/errors';
import type { Instance } from '../../platform/instance/instance';
import { causeOfServerError, TOO_MANY_ATTEMPTS } from '../../platform/supabase/failures';
import { onBehalfOf } from '../../platform/supabase/forwarding';
import { countCall, limitedCall } from './limits';

const TIMEOUT_MS = 5000;
/** Auth waits for its mail server, and gives up after 10 seconds. */
const MAIL_TIMEOUT_MS = 12_000;
const SENDS_MAIL = /\/(signup|recover|resend)$/;

/** An error for supabase-js to return. It retries a network error or a 5xx for 30 seconds, but not a 4xx. */
export const refusal = (code: string) => Response.json({ error_code: code, msg: code }, { status: 400 });

/** We never use a social provider's own tokens, and they can be larger than the rest of the cookie. */
function withoutProviderTokens(session: string) {
  return JSON.stringify({
    ...(JSON.parse(session) as object),
    provider_token: undefined,
    provider_refresh_token: undefined,
  });
}

/** One call to Supabase Auth for the visitor at `ip`. Throws if the answer says nothing about their session. */
export async function callAuth(
  instance: Instance,
  ip: string | null,
  url: URL,
  init: RequestInit = {},
): Promise<Response> {
  const call = limitedCall(init.method ?? 'GET', url);
  try {
    if (call) await countCall(instance, call, ip, init.body);
  } catch (error) {
    if (call === 'attempt' && error instanceof NexusError && error.status === 429)
      return refusal(TOO_MANY_ATTEMPTS);
    throw error;
  }

  const secretKey = instance.config.SUPABASE_SECRET_KEY;
  const forwarded = call && ip && secretKey ? onBehalfOf(ip, secretKey, init.headers) : undefined;
  const response = await fetch(url, {
    ...init,
    headers: forwarded ?? init.headers,
    // A redirect would take the secret key with it.
    redirect: forwarded ? 'error' : 'follow',
    cache: 'no-store',
    signal: AbortSignal.timeout(SENDS_MAIL.test(url.pathname) ? MAIL_TIMEOUT_MS : TIMEOUT_MS),
  });
  // Read here, so that a body that stalls counts as an outage too.
  const body = await response.text();
  const { status, headers } = response;

  const cause = status >= 500 && causeOfServerError(body);
  if (cause) {
    instance.log.error({ cause }, 'Supabase Auth could not finish a request. Its own log has the reason');
    return refusal(cause);
  }
  if (status === 401 && body.includes('API key')) {
    throw new Error(`Supabase refused ${forwarded ? 'SUPABASE_SECRET_KEY' : 'SUPABASE_PUBLISHABLE_KEY'}`);
  }
  // supabase-js would end the session over a throttled refresh.
  if (status >= 500 || (status === 429 && call === 'refresh'))
    throw new Error(`Supabase Auth answered ${status}`);

  const isSession = response.ok && url.pathname.endsWith('/token');
  return new Response(isSession ? withoutProviderTokens(body) : body || null, { status, headers });
}
