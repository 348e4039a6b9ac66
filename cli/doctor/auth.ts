import { reasonOf } from '../../lib/platform/base/errors';
import { defaultInstance } from '../../lib/entries/default-instance';
import { supabaseSettings } from '../../lib/platform/instance/config';
import { captchaSettings } from '../../lib/platform/supabase/captcha';
import { CAPTCHA_FAILED, causeOfServerError } from '../../lib/platform/supabase/failures';
import { onBehalfOf } from '../../lib/platform/supabase/forwarding';
import type { Check, Finding } from './check';

/** Reserved for documentation, so that the probe uses up no visitor's attempts. */
const PROBE_ADDRESS = '192.0.2.1';

async function ask(path: string, init: RequestInit) {
  const { url } = supabaseSettings(defaultInstance.config);
  try {
    const response = await fetch(`${url}/auth/v1/${path}`, {
      ...init,
      redirect: 'manual',
      signal: AbortSignal.timeout(5000),
    });
    return { status: response.status, body: await response.text() };
  } catch (error) {
    const reason = reasonOf((error instanceof Error && error.cause) || error);
    throw new Error(
      `Cannot reach ${url} (${reason}). Check SUPABASE_URL, and that the project is not paused`,
    );
  }
}

async function checkReachable(apikey: string) {
  const { status, body } = await ask('settings', { headers: { apikey } });
  if (status === 200 && body.includes('"external"')) return;
  if (status === 401 || status === 403) {
    throw new Error(
      'The project refuses SUPABASE_PUBLISHABLE_KEY. Copy it from the API keys of the project at SUPABASE_URL',
    );
  }
  throw new Error(
    status >= 500 || status === 429
      ? `Supabase Auth answered ${status}. Check that the project is not paused, and read its Auth log`
      : `What answers is not Supabase Auth (${status}). SUPABASE_URL is the project's URL, with no /auth/v1 or /rest/v1`,
  );
}

/** A sign-in that names no account. Auth asks for the captcha before it reads the rest. */
async function probe(headers: Headers) {
  headers.set('Content-Type', 'application/json');
  const { status, body } = await ask('token?grant_type=password', { method: 'POST', headers, body: '{}' });
  return {
    status,
    wantsCaptcha: body.includes(CAPTCHA_FAILED) || causeOfServerError(body) === CAPTCHA_FAILED,
  };
}

async function checkSecretKey(secretKey: string, captchaIsOn: boolean) {
  if (!secretKey.startsWith('sb_secret_')) {
    throw new Error(
      'SUPABASE_SECRET_KEY must start with sb_secret_: Auth takes forwarded addresses from no other kind',
    );
  }
  const { status, wantsCaptcha } = await probe(onBehalfOf(PROBE_ADDRESS, secretKey));
  if (status === 401 || status === 403) {
    throw new Error(
      "The project refuses SUPABASE_SECRET_KEY, so nobody can sign in. Copy it from the project's API keys, or unset it",
    );
  }
  if (captchaIsOn && !wantsCaptcha) {
    throw new Error('With SUPABASE_SECRET_KEY, this project lets sign-ins skip its captcha. Unset it');
  }
}

async function run(): Promise<Finding> {
  const { url, key } = supabaseSettings(defaultInstance.config);
  const { SUPABASE_SECRET_KEY, TURNSTILE_SITE_KEY, HCAPTCHA_SITE_KEY } = defaultInstance.config;
  if (key.startsWith('sb_secret_')) {
    throw new Error(
      'SUPABASE_PUBLISHABLE_KEY holds a secret key, which skips any captcha. Use the publishable one',
    );
  }
  if (TURNSTILE_SITE_KEY && HCAPTCHA_SITE_KEY) {
    throw new Error(
      'TURNSTILE_SITE_KEY and HCAPTCHA_SITE_KEY are both set. Keep the one that the project uses',
    );
  }
  await checkReachable(key);
  const { wantsCaptcha } = await probe(new Headers({ apikey: key }));
  if (wantsCaptcha && !captchaSettings(defaultInstance.config)) {
    throw new Error(
      'The project asks for a captcha, so nobody can sign in with a password. Set TURNSTILE_SITE_KEY or HCAPTCHA_SITE_KEY',
    );
  }
  if (SUPABASE_SECRET_KEY) await checkSecretKey(SUPABASE_SECRET_KEY, wantsCaptcha);
  return captchaSettings(defaultInstance.config) && !wantsCaptcha
    ? {
        warning:
          "A captcha is shown, but the project does not check it. Turn it on in the project's Auth settings",
      }
    : `Answers at ${url}`;
}

export const authCheck: Check = { name: 'Auth', needs: ['Settings'], run, remedy: '' };
