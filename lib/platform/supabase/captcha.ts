import type { Config } from '../instance/config';

export interface CaptchaSettings {
  provider: 'turnstile' | 'hcaptcha';
  siteKey: string;
}

/** The captcha that the sign-in forms show, if any. Supabase Auth holds its secret and checks the answer. */
export function captchaSettings(config: Config): CaptchaSettings | undefined {
  const { TURNSTILE_SITE_KEY, HCAPTCHA_SITE_KEY } = config;
  if (TURNSTILE_SITE_KEY) return { provider: 'turnstile', siteKey: TURNSTILE_SITE_KEY };
  return HCAPTCHA_SITE_KEY ? { provider: 'hcaptcha', siteKey: HCAPTCHA_SITE_KEY } : undefined;
}
