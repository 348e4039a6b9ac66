import { z } from 'zod';
import { editHeaders } from './respond';

const READABLE_HEADERS = [
  'RateLimit',
  'RateLimit-Policy',
  'Retry-After',
  'WWW-Authenticate',
  'X-Quota-Limit',
  'X-Quota-Remaining',
  'X-RateLimit-Limit',
  'X-RateLimit-Remaining',
  'X-RateLimit-Reset',
  'X-Request-Id',
  'X-Should-Retry',
];

const PREFLIGHT_SECONDS = 600;

/** Spelt as a browser sends it, since any other spelling would never match. Extensions have origins too. */
function isOrigin(text: string): boolean {
  if (!URL.canParse(text) || text.includes('*')) return false;
  const { protocol, host } = new URL(text);
  return host !== '' && text === `${protocol}//${host}`;
}

export const originsField = z.array(
  z
    .string()
    .refine(
      (text) => text === '*' || isOrigin(text),
      'must be * or an origin like https://app.example.com: lower case, with no path, final slash or default port',
    ),
);

function allowedOrigin(request: Request, origins: readonly string[]): string | null {
  if (origins.includes('*')) return '*';
  const origin = request.headers.get('origin');
  return origin !== null && origins.includes(origin) ? origin : null;
}

/** Whether a page of some other origin sent the request. Clients that are no browser name none. */
export const isForeign = (request: Request, origins: readonly string[]) =>
  request.headers.has('origin') && allowedOrigin(request, origins) === null;

/** Allows whichever method and headers are asked for: no cookie comes with them, and the key is still checked. */
export function preflightResponse(request: Request, origins: readonly string[]): Response {
  const headers = new Headers({
    Vary: 'Origin, Access-Control-Request-Method, Access-Control-Request-Headers',
    'X-Request-Id': crypto.randomUUID(),
  });
  const origin = allowedOrigin(request, origins);
  const method = request.headers.get('access-control-request-method');
  if (origin && method) {
    headers.set('Access-Control-Allow-Origin', origin);
    headers.set('Access-Control-Allow-Methods', method);
    headers.set('Access-Control-Max-Age', String(PREFLIGHT_SECONDS));
    const names = request.headers.get('access-control-request-headers');
    if (names) headers.set('Access-Control-Allow-Headers', names);
  }
  return new Response(null, { status: 204, headers });
}

/** Lets pages of `origins`, and no others, read the response, whatever the handler or its upstream allowed. */
export function withCors(
  response: Response,
  request: Request,
  origins: readonly string[],
  alsoReadable: string[] = [],
): Response {
  const origin = allowedOrigin(request, origins);
  return editHeaders(response, (headers) => {
    headers.append('Vary', 'Origin');
    headers.delete('Access-Control-Allow-Credentials');
    if (!origin) return headers.delete('Access-Control-Allow-Origin');
    headers.set('Access-Control-Allow-Origin', origin);
    headers.append('Access-Control-Expose-Headers', READABLE_HEADERS.concat(alsoReadable).join(', '));
  });
}
