import { SpanStatusCode, trace } from '@opentelemetry/api';
import type { Attempt, Ending } from './attempt';

/** A span from the request's arrival to its verdict. It names ids only: a label or a tenant's id may be an email. */
export function traceVerdict({ id, startedAt }: Attempt, { code, stored }: Ending): void {
  const now = Date.now();
  // Asked for each time, because a tracer from before the app started its SDK would stay silent.
  const tracer = trace.getTracer('@nexus/auth');
  const span = tracer.startSpan('nexus.verdict', { startTime: now - (performance.now() - startedAt) });
  if (!span.isRecording()) return;
  span.setAttributes({
    'nexus.outcome': code,
    'nexus.request.id': id,
    'nexus.key.id': stored?.id ?? undefined,
    'nexus.owner.id': stored?.ownerId,
    'nexus.owner.type': stored?.ownerType,
  });
  if (code === 'UNAVAILABLE') span.setStatus({ code: SpanStatusCode.ERROR });
  span.end(now);
}
