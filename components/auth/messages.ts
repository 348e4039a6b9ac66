import type { AuthError } from '@supabase/supabase-js';
import { defaultInstance } from '@/lib/entries/default-instance';
import { captchaSettings } from '@/lib/platform/supabase/captcha';
import {
  AUTH_UNAVAILABLE,
  CAPTCHA_FAILED,
  MAIL_FAILED,
  TOO_MANY_ATTEMPTS,
} from '@/lib/platform/supabase/failures';

export const UNAVAILABLE_MESSAGE = 'The sign-in service is not responding. Try again in a moment.';

// The address carries only a name, so that nobody can put their own words on the sign-in page.
const LINK_PROBLEMS = {
  expired: 'That link has expired or was already used. Sign in, or ask for a new one.',
  refused: 'Sign-in was cancelled or refused. Try again.',
  'other-browser':
    'That link was opened in a different browser. If it confirmed your email, sign in now. Otherwise ask for a new link here.',
  throttled: 'Too many attempts. Wait a minute, then open the link again or sign in.',
  unavailable: UNAVAILABLE_MESSAGE,
};

export type LinkProblem = keyof typeof LINK_PROBLEMS;

export const describeLinkProblem = (name: unknown) =>
  Object.entries(LINK_PROBLEMS).find(([problem]) => problem === name)?.[1];

const AUTH_ERRORS: Record<string, string> = {
  [AUTH_UNAVAILABLE]: UNAVAILABLE_MESSAGE,
  invalid_credentials: 'Wrong email or password.',
  user_already_exists: 'An account with this email already exists. Sign in instead.',
  signup_disabled: 'New accounts are turned off. Ask an admin for an invitation.',
  user_banned: 'This account is suspended.',
  same_password: 'Choose a password that differs from your current one.',
  [TOO_MANY_ATTEMPTS]: 'Too many attempts. Wait a minute and try again.',
  mfa_verification_failed: 'Wrong code. Enter the one that your app shows now.',
  reauthentication_needed: 'Sign out and in again, then change your password.',
  [MAIL_FAILED]:
    'The email could not be sent. Ask an admin to check the SMTP settings of the Supabase project.',
  email_address_not_authorized:
    'The email could not be sent: Supabase’s built-in mailer writes only to the project’s team. Ask an admin to set up SMTP.',
};

export function describeAuthError({ code = '', message }: AuthError) {
  if (code === CAPTCHA_FAILED) {
    return captchaSettings(defaultInstance.config)
      ? 'The captcha was not accepted. Complete it and try again.'
      : 'The Supabase project asks for a captcha, and this site has none. Ask an admin to set TURNSTILE_SITE_KEY or HCAPTCHA_SITE_KEY.';
  }
  // One code for two limits: an account's, in seconds, and the whole project's, by the hour.
  if (code === 'over_email_send_rate_limit') {
    return message.includes('seconds')
      ? 'An email was sent recently. Wait a minute before asking for another.'
      : 'The Supabase project has sent all the email that it may this hour. Try later, or ask an admin to set up SMTP or raise the limit.';
  }
  return AUTH_ERRORS[code] ?? message;
}
