import { normalizeAddress } from '../../platform/base/addresses';
import type { Instance } from '../../platform/instance/instance';
import { type Attempt, describeHeaders } from '../verify/attempt';

/** What is read of Node's `IncomingMessage`, and so of Express's request. */
export interface NodeRequest {
  method?: string | undefined;
  url?: string | undefined;
  /** Express's `url` lacks the path that its router is mounted at. */
  originalUrl?: string | undefined;
  headers: Record<string, string | string[] | undefined>;
  headersDistinct?: Record<string, string[] | undefined>;
  socket?: { remoteAddress?: string | undefined } | null;
}

export const isWebRequest = (request: Request | NodeRequest): request is Request =>
  typeof request.headers.get === 'function';

export function describeNodeAttempt(instance: Instance, request: NodeRequest): Attempt {
  const headers = new Headers();
  for (const [name, value = []] of Object.entries(request.headers)) {
    // Node drops a second Authorization header, which would hide that two keys were sent.
    const sent = name === 'authorization' ? request.headersDistinct?.[name] : undefined;
    const values = sent && sent.length > 1 ? sent : [value].flat();
    // HTTP/2's pseudo-headers are no valid names.
    if (!name.startsWith(':')) for (const each of values) headers.append(name, each);
  }
  const attempt = describeHeaders(
    instance,
    headers,
    request.method ?? '-',
    request.originalUrl ?? request.url ?? '-',
  );
  if (instance.config.TRUSTED_PROXY_HOPS > 0) return attempt;
  return { ...attempt, ip: normalizeAddress(request.socket?.remoteAddress ?? '') };
}
