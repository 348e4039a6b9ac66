import type { AuthError } from '@supabase/supabase-js';

export const UNAVAILABLE_MESSAGE = 'The sign-in service is not responding. Try again in a moment.';

// The address carries only a name, so that nobody can put their own words on the sign-in page.
const LINK_PROBLEMS = {
  expired: 'That link has expired or was already used. Sign in, or ask for a new one.',
  refused: 'Sign-in was cancelled or refused. Try again.',
  'other-browser':
    'That link was opened in a different browser. If it confirmed your email, sign in now. Otherwise ask for a new link here.',
  unavailable: UNAVAILABLE_MESSAGE,
};

export type LinkProblem = keyof typeof LINK_PROBLEMS;

export const describeLinkProblem = (name: unknown) =>
  Object.entries(LINK_PROBLEMS).find(([problem]) => problem === name)?.[1];

const AUTH_ERRORS: Record<string, string> = {
  auth_unavailable: UNAVAILABLE_MESSAGE,
  invalid_credentials: 'Wrong email or password.',
  user_already_exists: 'An account with this email already exists. Sign in instead.',
  signup_disabled: 'New accounts are turned off. Ask an admin for an invitation.',
  user_banned: 'This account is suspended.',
  same_password: 'Choose a password that differs from your current one.',
  over_request_rate_limit: 'Too many attempts. Wait a minute and try again.',
  over_email_send_rate_limit: 'An email was sent recently. Wait a minute before asking for another.',
};

export const describeAuthError = (error: AuthError) => AUTH_ERRORS[error.code ?? ''] ?? error.message;
