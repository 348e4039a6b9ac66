import { randomUUID } from 'node:crypto';

export const dynamic = 'force-dynamic';

export function GET() {
  return Response.json({ status: 'ok' }, { headers: { 'X-Request-Id': randomUUID() } });
}
