// The `code`s of errors that Supabase Auth does not name itself.

/** Auth is down or slow. Any call can return it. */
export const AUTH_UNAVAILABLE = 'auth_unavailable';
export const MAIL_FAILED = 'mail_failed';

// Auth's own codes.
export const CAPTCHA_FAILED = 'captcha_failed';
export const TOO_MANY_ATTEMPTS = 'over_request_rate_limit';

/** What a 5xx from Auth means, where it is not an outage. Only its message tells. */
export function causeOfServerError(body: string) {
  if (/Error sending [\w ]*mail/i.test(body)) return MAIL_FAILED;
  // Older versions answer so when no captcha was sent.
  return /captcha verification process failed/i.test(body) ? CAPTCHA_FAILED : undefined;
}
