import type { z } from 'zod';
import { NexusError, invalid } from '../base/errors';
import { parseFields } from '../input/fields';

export const MAX_BODY_BYTES = 64 * 1024;
const MAX_DISCARDED_BYTES = 64 * 1024 * 1024;

export const bodyTooLarge = () =>
  new NexusError(413, 'BODY_TOO_LARGE', 'The request body must be at most 64 KiB');

/** Cancelling would reset the connection before the client reads its 413; stopping would block its next request. */
async function discardRest(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<void> {
  for (let discarded = 0; discarded < MAX_DISCARDED_BYTES;) {
    const { done, value } = await reader.read();
    if (done) return;
    discarded += value.length;
  }
  await reader.cancel();
}

async function readBytes(request: Request): Promise<Buffer> {
  if (Number(request.headers.get('content-length')) > MAX_BODY_BYTES) throw bodyTooLarge();
  const reader = request.body?.getReader();
  const chunks: Uint8Array[] = [];
  let size = 0;
  while (reader) {
    const { done, value } = await reader.read().catch(() => {
      throw invalid('body', 'was cut short');
    });
    if (done) break;
    if ((size += value.length) > MAX_BODY_BYTES) {
      discardRest(reader).catch(() => undefined);
      throw bodyTooLarge();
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

/** A JSON body's fields, as yet unchecked. */
export async function readFields(request: Request): Promise<[string, unknown][]> {
  const bytes = await readBytes(request);
  let body: unknown;
  try {
    body = bytes.length === 0 ? {} : JSON.parse(utf8.decode(bytes));
  } catch {
    // The parser's own message quotes the body, which may hold a key.
    throw invalid('body', 'must be valid JSON in UTF-8');
  }
  return fieldsOf(body);
}

export const readBody = async <Schema extends z.ZodObject>(request: Request, schema: Schema) =>
  parseFields(schema, await readFields(request));

/** An empty parameter counts as absent, which is how forms send a blank field. */
export const queryFields = (request: Request) =>
  [...new URL(request.url).searchParams].filter(([, value]) => value !== '');

export const readQuery = <Schema extends z.ZodObject>(request: Request, schema: Schema) =>
  parseFields(schema, queryFields(request));
