import { createHash } from 'node:crypto';
import { describeAll, type Described, type Endpoint } from './endpoint';
import { type About, openApiDocument } from './openapi';

interface Built {
  from: Described[];
  body: Uint8Array<ArrayBuffer>;
  etag: string;
}

function build(from: Described[], about: About): Built {
  const body = new TextEncoder().encode(JSON.stringify(openApiDocument(from, about)));
  return { from, body, etag: `"${createHash('sha256').update(body).digest('base64url')}"` };
}

const isBuiltFrom = ({ from }: Built, now: Described[]) =>
  from.length === now.length && from.every(({ schemas }, place) => schemas === now[place]?.schemas);

/** A proxy that compresses the document makes its tag weak, and the client sends that back. */
const hasTag = (request: Request, etag: string) =>
  (request.headers.get('if-none-match') ?? '')
    .split(',')
    .some((tag) => tag.trim().replace(/^W\//, '') === etag);

/** A Response would copy the bytes. */
const streamOf = (bytes: Uint8Array) =>
  new ReadableStream({
    start(controller) {
      controller.enqueue(bytes);
      controller.close();
    },
  });

/** Serves the OpenAPI document. Anyone can ask for it, so it is built only when an endpoint has changed. */
export function documentRoute(endpoints: Endpoint[], about: About) {
  let built: Built | undefined;

  return async (request: Request): Promise<Response> => {
    const described = await describeAll(endpoints);
    if (!built || !isBuiltFrom(built, described)) built = build(described, about);
    const headers = { 'Cache-Control': 'no-cache', ETag: built.etag };
    if (hasTag(request, built.etag)) return new Response(null, { status: 304, headers });
    return new Response(streamOf(built.body), {
      headers: { ...headers, 'Content-Type': 'application/json' },
    });
  };
}
