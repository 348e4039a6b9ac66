import { randomUUID } from 'node:crypto';
import { type IncomingMessage, maxHeaderSize, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { invalid, NexusError } from '../../lib/platform/base/errors';
import { errorBody } from '../../lib/platform/http/respond';
import { listOperations } from '../../lib/manage/operations/table';
import { errorCode } from '../failure';

// The requests that reach no handler, and that Next or Node would answer with a 500 or an empty body.

const NEXT_METHODS = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']);
const FORWARD_AUTH = '/api/keys/authorize';

const operations = listOperations().map(({ operation: { method, path } }) => ({
  method,
  path: `/api${path}`,
}));

const pathOf = ({ url = '' }: IncomingMessage) => url.split('?', 1)[0] ?? '';

const toJson = (error: NexusError) => JSON.stringify(errorBody(error));

/** On every response, whichever part of the server writes it. */
export const COMMON_HEADERS = [['X-Content-Type-Options', 'nosniff']] as const;

export const METHOD_NOT_ALLOWED = new NexusError(405, 'METHOD_NOT_ALLOWED', 'Method not allowed');

function allowedMethods(path: string): string[] {
  const fits = (template: string) => new RegExp(`^${template.replace(/\{\w+\}/g, '[^/]+')}$`).test(path);
  const exact = operations.filter((operation) => operation.path === path);
  const methods = (exact.length > 0 ? exact : operations.filter((operation) => fits(operation.path))).map(
    (operation) => operation.method,
  );
  // A page, or a route of the operator's own.
  if (methods.length === 0) return [];
  return [...new Set([...methods, ...(methods.includes('GET') ? ['HEAD'] : []), 'OPTIONS'])].sort();
}

export function refuse(response: ServerResponse, error: NexusError): void {
  const allowed = error.status === 405 ? allowedMethods(pathOf(response.req)) : [];
  if (allowed.length > 0) response.setHeader('Allow', allowed.join(', '));
  response.statusCode = error.status;
  response.setHeader('Content-Type', 'application/json').end(toJson(error));
}

/** Makes a request fit for Next, or says why it cannot be. */
export function prepareForNext(request: IncomingMessage): NexusError | undefined {
  if (!NEXT_METHODS.has(request.method ?? '')) {
    if (pathOf(request) !== FORWARD_AUTH) return METHOD_NOT_ALLOWED;
    // A proxy may ask in its client's own method, such as WebDAV's PROPFIND.
    request.headers['x-original-method'] ??= request.method;
    request.method = 'POST';
  }
  try {
    if (request.url?.includes('%')) decodeURIComponent(pathOf(request));
    return undefined;
  } catch {
    return invalid('path', 'must be percent-encoded UTF-8');
  }
}

function explainUnreadable(error: Error): NexusError {
  if (errorCode(error) === 'HPE_HEADER_OVERFLOW') {
    const limits = `at most ${maxHeaderSize / 1024} KiB, and a key at most 1,024 characters`;
    return new NexusError(431, 'HEADERS_TOO_LARGE', `The URL and headers must be ${limits}`);
  }
  return errorCode(error) === 'ERR_HTTP_REQUEST_TIMEOUT'
    ? new NexusError(408, 'REQUEST_TIMEOUT', 'The request took too long to arrive')
    : invalid('request', 'must be valid HTTP');
}

/** For the server's `clientError` event, which has a socket and no response. */
export function refuseUnreadable(cause: Error, socket: Duplex): void {
  // As Node itself checks: another response may be halfway out on this connection.
  const { _httpMessage: current } = socket as { _httpMessage?: ServerResponse | null };
  if (socket.writable && !current?.headersSent) {
    const error = explainUnreadable(cause);
    const body = toJson(error);
    const head = [
      `HTTP/1.1 ${error.status} ${STATUS_CODES[error.status]}`,
      'Connection: close',
      'Content-Type: application/json',
      `Content-Length: ${Buffer.byteLength(body)}`,
      `X-Request-Id: ${randomUUID()}`,
      ...COMMON_HEADERS.map((header) => header.join(': ')),
    ];
    socket.write(`${head.join('\r\n')}\r\n\r\n${body}`);
  }
  socket.destroy();
}
