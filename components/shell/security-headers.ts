import type { CaptchaSettings } from '@/lib/platform/supabase/captcha';

const CAPTCHA_ORIGINS = {
  turnstile: 'https://challenges.cloudflare.com',
  hcaptcha: 'https://hcaptcha.com https://*.hcaptcha.com',
};

interface Page {
  https: boolean;
  path: string;
  captcha?: CaptchaSettings;
}

/** The headers of every page. Next puts the policy's nonce on its own scripts. */
export function securityHeaders({ https, path, captcha }: Page) {
  const nonce = Buffer.from(crypto.getRandomValues(new Uint8Array(16))).toString('base64');
  // React rebuilds server stack traces with eval, in development only.
  const debugging = process.env.NODE_ENV === 'development' ? " 'unsafe-eval'" : '';
  // Browsers apply form-action to redirects too, and a social sign-in is redirected to its provider.
  const signsIn = path === '/login' || path === '/signup';
  // On every page, because a link to a sign-in form keeps the policy of the page that it is on.
  const widget = captcha ? ` ${CAPTCHA_ORIGINS[captcha.provider]}` : '';
  const policy = [
    "default-src 'self'",
    `script-src 'self' 'nonce-${nonce}' 'strict-dynamic'${debugging}`,
    // Radix and Next's own error pages write inline styles.
    `style-src 'self' 'unsafe-inline'${widget}`,
    ...(captcha ? [`frame-src${widget}`, `connect-src 'self'${widget}`] : []),
    "object-src 'none'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
    ...(signsIn ? [] : ["form-action 'self'"]),
  ];
  return {
    'Content-Security-Policy': policy.join('; '),
    'Cross-Origin-Opener-Policy': 'same-origin',
    'Permissions-Policy': 'camera=(), geolocation=(), microphone=()',
    'Referrer-Policy': 'same-origin',
    'X-Content-Type-Options': 'nosniff',
    'X-Frame-Options': 'DENY',
    ...(https && { 'Strict-Transport-Security': 'max-age=31536000' }),
  };
}
