/** The headers of every page. Next puts the policy's nonce on its own scripts. */
export function securityHeaders({ https, path }: { https: boolean; path: string }) {
  const nonce = Buffer.from(crypto.getRandomValues(new Uint8Array(16))).toString('base64');
  // React rebuilds server stack traces with eval, in development only.
  const debugging = process.env.NODE_ENV === 'development' ? " 'unsafe-eval'" : '';
  // Browsers apply form-action to redirects too, and a social sign-in is redirected to its provider.
  const signsIn = path === '/login' || path === '/signup';
  const policy = [
    "default-src 'self'",
    `script-src 'self' 'nonce-${nonce}' 'strict-dynamic'${debugging}`,
    // Radix and Next's own error pages write inline styles.
    "style-src 'self' 'unsafe-inline'",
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
