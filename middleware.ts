import { NextResponse, type NextRequest } from 'next/server';
import { securityHeaders } from '@/components/shell/security-headers';
import { defaultInstance } from '@/lib/entries/default-instance';
import { createAuthClient } from '@/lib/manage/sessions/client';
import { captchaSettings } from '@/lib/platform/supabase/captcha';
import { cookieOptions } from '@/lib/platform/supabase/cookies';

/**
 * Refreshes the session cookie and sets the security headers, which a page cannot do.
 * It decides nothing: pages check their own caller.
 */
export async function middleware(request: NextRequest) {
  const security = securityHeaders({
    https: cookieOptions(defaultInstance.config, request.headers).secure,
    path: request.nextUrl.pathname,
    captcha: captchaSettings(defaultInstance.config),
  });
  // Next reads the nonce from the request.
  request.headers.set('Content-Security-Policy', security['Content-Security-Policy']);
  let response = NextResponse.next({ request });
  const auth = createAuthClient(defaultInstance, request.headers, {
    getAll: () => request.cookies.getAll(),
    setAll(changes, headers) {
      for (const { name, value } of changes) request.cookies.set(name, value);
      response = NextResponse.next({ request, headers });
      for (const { name, value, options } of changes) response.cookies.set(name, value, options);
    },
  });
  await auth.getSession();
  for (const [name, value] of Object.entries(security)) response.headers.set(name, value);
  return response;
}

export const config = {
  runtime: 'nodejs',
  // Never /api: running middleware halves a route's throughput.
  matcher: ['/((?!api/|api$|_next/|icon\\.svg$|favicon\\.ico$).*)'],
};
