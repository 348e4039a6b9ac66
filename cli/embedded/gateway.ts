import { preflightResponse } from '../../lib/platform/http/cors';
import { withHeaders } from '../../lib/platform/http/respond';

/** Each API's path, with the headers that a page can read from that API of a hosted project. */
const APIS = Object.entries({
  '/auth/v1/': 'X-Total-Count, Link, X-Supabase-Api-Version',
  '/rest/v1/': 'Content-Encoding, Content-Location, Content-Range, Content-Type, Date, Location, Range-Unit',
});

/**
 * Does for Lite what a hosted project's gateway does. Pages of any origin may call the APIs, which is safe
 * because they take the project's key and a token, and no cookie.
 */
export async function throughGateway(request: Request, lite: () => Promise<Response>): Promise<Response> {
  // Lite's own answers fail a browser's check: they allow no header for Auth, and are 404 for an unknown table.
  if (request.method === 'OPTIONS' && request.headers.has('access-control-request-method'))
    return preflightResponse(request, ['*']);

  const { pathname } = new URL(request.url);
  const [, readable] = APIS.find(([prefix]) => `${pathname}/`.startsWith(prefix)) ?? [];
  // Lite's other routes ask for no key, and /_system/info shows the database's password.
  if (!readable) {
    return Response.json(
      { message: 'The local stack serves only /auth/v1 and /rest/v1.' },
      { status: 404, headers: { 'Access-Control-Allow-Origin': '*' } },
    );
  }
  return withHeaders(await lite(), [
    ['Access-Control-Allow-Origin', '*'],
    ['Access-Control-Expose-Headers', readable],
  ]);
}
