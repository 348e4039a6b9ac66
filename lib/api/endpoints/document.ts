import { createHash } from 'node:crypto';
import type { Catalogue } from '../tables/cache';
import type { Table } from '../tables/table';
import { describeTables } from './openapi';

interface Built {
  tables: Table[];
  body: Uint8Array<ArrayBuffer>;
  etag: string;
}

/** A proxy that compresses the document makes its tag weak, and the client sends that back. */
const hasTag = (request: Request, etag: string) =>
  (request.headers.get('if-none-match') ?? '')
    .split(',')
    .some((tag) => tag.trim().replace(/^W\//, '') === etag);

/** Serves the OpenAPI document. Anyone can ask for it, so it is built only when a table has changed. */
export function documentRoute(catalogue: Catalogue, about: { title: string; serverUrl: string }) {
  let built: Built | undefined;

  function build(tables: Table[]): Built {
    const body = new TextEncoder().encode(JSON.stringify(describeTables(tables, about)));
    return { tables, body, etag: `"${createHash('sha256').update(body).digest('base64url')}"` };
  }

  return async (request: Request): Promise<Response> => {
    const tables = await catalogue.describeAll();
    const isCurrent =
      built?.tables.length === tables.length && built.tables.every((table, nth) => table === tables[nth]);
    const { body, etag } = (built = built && isCurrent ? built : build(tables));
    const headers = { 'Cache-Control': 'no-cache', ETag: etag };
    if (hasTag(request, etag)) return new Response(null, { status: 304, headers });
    // A stream, since a Response would copy the bytes.
    const stream = new ReadableStream({ start: (to) => (to.enqueue(body), to.close()) });
    return new Response(stream, { headers: { ...headers, 'Content-Type': 'application/json' } });
  };
}
