import type { Description } from '../actors/operation';
import { invalid, NexusError, notFound } from '../../platform/base/errors';

function decode(name: string, segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw invalid(name, 'must be percent-encoded UTF-8');
  }
}

/** Makes a router for `operations`. As in Next.js, a fixed path wins over one with a parameter. */
export function matcherFor<Op extends Description>(operations: Op[]) {
  const routes = operations
    .map((operation) => ({
      operation,
      pattern: new RegExp(`^${operation.path.replace(/\{(\w+)\}/g, '(?<$1>[^/]+)')}/?$`),
    }))
    .sort((a, b) => Number(a.operation.path.includes('{')) - Number(b.operation.path.includes('{')));

  return (method: string, path: string) => {
    const first = routes.find(({ pattern }) => pattern.test(path));
    if (!first) throw notFound('Route');
    const { operation } =
      routes.find(
        (each) => each.operation.path === first.operation.path && each.operation.method === method,
      ) ?? {};
    if (!operation) throw new NexusError(405, 'METHOD_NOT_ALLOWED', `This route does not take ${method}`);
    const segments = Object.entries(first.pattern.exec(path)?.groups ?? {});
    return {
      operation,
      params: Object.fromEntries(segments.map(([name, text]) => [name, decode(name, text)])),
    };
  };
}
