import { NextResponse, type NextRequest } from 'next/server';
import { createAuthClient } from '@/lib/supabase/client';

/** Refreshes the session cookie, which a page cannot do. It decides nothing: pages check their own caller. */
export async function middleware(request: NextRequest) {
  let response = NextResponse.next();
  const auth = createAuthClient(request.headers, {
    getAll: () => request.cookies.getAll(),
    setAll(changes, headers) {
      for (const { name, value } of changes) request.cookies.set(name, value);
      response = NextResponse.next({ request, headers });
      for (const { name, value, options } of changes) response.cookies.set(name, value, options);
    },
  });
  await auth.getSession();
  return response;
}

export const config = {
  runtime: 'nodejs',
  // Never /api: running middleware halves a route's throughput.
  matcher: ['/((?!api/|api$|_next/|icon\\.svg$|favicon\\.ico$).*)'],
};
