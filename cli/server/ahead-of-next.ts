import { type IncomingMessage, ServerResponse } from 'node:http';
import { invalid } from '../../lib/platform/base/errors';
import { defaultInstance } from '../../lib/entries/default-instance';
import { bodyTooLarge, type Incoming, MAX_BODY_BYTES } from '../../lib/platform/http/input';
import type { Reply } from '../../lib/platform/http/respond';
import type { GuardedOperation } from '../../lib/manage/operations/kinds';
import { listOperations } from '../../lib/manage/operations/table';
import { COMMON_HEADERS } from './edges';

// Next's router costs several times what a verdict does, so the routes of verification are answered before it.

const ROUTES = new Map<string, GuardedOperation>();
for (const { operation } of listOperations()) {
  if ('serve' in operation)
    ROUTES.set(`${operation.method} /api${operation.path}`, operation as GuardedOperation);
}

const cutShort = () => invalid('body', 'was cut short');

function readBytes(request: IncomingMessage, maxBytes = MAX_BODY_BYTES): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers['content-length']) > maxBytes) return reject(bodyTooLarge(maxBytes));
    if (request.destroyed) return reject(cutShort());
    const chunks: Buffer[] = [];
    let size = 0;
    // Past the limit the rest is still read, and dropped, so that the client gets to see its 413.
    request.on('data', (chunk: Buffer) =>
      (size += chunk.length) > maxBytes ? reject(bodyTooLarge(maxBytes)) : chunks.push(chunk),
    );
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('close', () => request.readableEnded || reject(cutShort()));
  });
}

class NodeIncoming implements Incoming {
  readonly method: string;
  readonly target: string;
  readonly headers = this;

  constructor(private readonly request: IncomingMessage) {
    this.method = request.method ?? '';
    this.target = request.url ?? '';
  }

  get(name: string) {
    return this.request.headers[name]?.toString() ?? null;
  }

  bytes(maxBytes?: number) {
    return readBytes(this.request, maxBytes);
  }
}

/** With all the headers at once, which Node writes without first building a table of them. */
function send(response: ServerResponse, { status, headers, body }: Reply): void {
  const list: string[] = [];
  for (const [name, value] of COMMON_HEADERS) list.push(name, value);
  for (const [name, value] of headers) list.push(name, value);
  if (body !== null) list.push('Content-Length', String(Buffer.byteLength(body)));
  ServerResponse.prototype.writeHead.call(response, status, list);
  response.end(body ?? undefined);
}

/** Answers the request if it is for one of those routes. Undefined if it is not. */
export function answerAheadOfNext(
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> | undefined {
  const operation = ROUTES.get(`${request.method} ${request.url?.split('?', 1)[0]}`);
  return operation?.serve(defaultInstance, new NodeIncoming(request)).then((reply) => send(response, reply));
}
