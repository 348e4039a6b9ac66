import { verificationOperations } from '@/lib/api/operations/verification';
import { readBody } from '@/lib/http/input';
import { guard } from '@/lib/verify/guard';
import { describeAttempt } from '@/lib/verify/pipeline';
import { reportedAttempt, verifyAttempt } from '@/lib/verify/verify-key';

const { access, body, method, path } = verificationOperations.verify;

export function POST(request: Request) {
  const service = describeAttempt(request);
  // All of a service's traffic passes through its one key, whose rate limit would otherwise cap every client.
  return guard(service, { scopes: access.scopes, skipRateLimit: true }, async () => {
    const { key, scopes, mode, cost, ...client } = await readBody(request, body);
    const attempt = reportedAttempt(key, { method, endpoint: path, ...client });
    const verification = await verifyAttempt(attempt, { scopes, mode, cost });
    return Response.json(verification, { headers: { 'Cache-Control': 'no-store' } });
  });
}
