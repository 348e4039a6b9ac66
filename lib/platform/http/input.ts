import type { z } from 'zod';
import { NexusError, invalid } from '../base/errors';
import { parseFields } from '../input/fields';

export const MAX_BODY_BYTES = 64 * 1024;
export const MIB = 1024 * 1024;
const MAX_DISCARDED_BYTES = 64 * MIB;

export type HeaderReader = Pick<Headers, 'get'>;

/** As much of a request as the routes of verification read, whether it is Web's or Node's. */
export interface Incoming {
  method: string;
  /** The path and query. */
  target: string;
  headers: HeaderReader;
  /** The body, or a 413 or 400. */
  bytes(maxBytes?: number): Promise<Uint8Array>;
}

export const targetOf = ({ url }: Request) => url.slice(url.indexOf('/', 'https://'.length));

export const incomingOf = (request: Request): Incoming => ({
  method: request.method,
  target: targetOf(request),
  headers: request.headers,
  bytes: (maxBytes) => readBytes(request, maxBytes),
});

export function bodyTooLarge(maxBytes: number): NexusError {
  const size = maxBytes < MIB ? `${maxBytes / 1024} KiB` : `${maxBytes / MIB} MiB`;
  return new NexusError(413, 'BODY_TOO_LARGE', `The request body must be at most ${size}`);
}

/** Cancelling would reset the connection before the client reads its 413; stopping would block its next request. */
async function discardRest(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<void> {
  for (let discarded = 0; discarded < MAX_DISCARDED_BYTES;) {
    const { done, value } = await reader.read();
    if (done) return;
    discarded += value.length;
  }
  await reader.cancel();
}

export async function readBytes(request: Request, maxBytes = MAX_BODY_BYTES): Promise<Buffer> {
  if (Number(request.headers.get('content-length')) > maxBytes) throw bodyTooLarge(maxBytes);
  const reader = request.body?.getReader();
  const chunks: Uint8Array[] = [];
  let size = 0;
  while (reader) {
    const { done, value } = await reader.read().catch(() => {
      throw invalid('body', 'was cut short');
    });
    if (done) break;
    if ((size += value.length) > maxBytes) {
      discardRest(reader).catch(() => undefined);
      throw bodyTooLarge(maxBytes);
    }
    chunks.push(value);
  }
  return Buffer.concat(chunks);
}

const utf8 = new TextDecoder('utf-8', { fatal: true });

export function fieldsOf(body: unknown): [string, unknown][] {
  if (typeof body !== 'object' || body === null || Array.isArray(body)) {
    throw invalid('body', 'must be a JSON object');
  }
  return Object.entries(body);
}

export function parseJson(bytes: Uint8Array, revive?: (name: string, value: unknown) => unknown): unknown {
  try {
    return JSON.parse(utf8.decode(bytes), revive);
  } catch {
    // The parser's own message quotes the body, which may hold a key.
    throw invalid('body', 'must be valid JSON in UTF-8');
  }
}

/** A JSON body's fields, as yet unchecked. */
export const jsonFields = (bytes: Uint8Array) => (bytes.length === 0 ? [] : fieldsOf(parseJson(bytes)));

export const readFields = async (request: Request) => jsonFields(await readBytes(request));

export const readBody = async <Schema extends z.ZodObject>(request: Request, schema: Schema) =>
  parseFields(schema, await readFields(request));

/** An empty parameter counts as absent, which is how forms send a blank field. */
export const searchFields = (search: string) =>
  [...new URLSearchParams(search)].filter(([, value]) => value !== '');

export const queryFields = (request: Request) => searchFields(new URL(request.url).search);

export const readQuery = <Schema extends z.ZodObject>(request: Request, schema: Schema) =>
  parseFields(schema, queryFields(request));
