import type { Call, Endpoint } from './endpoint';

/** The endpoints that share a path, and the values of its parameters. */
export interface Match {
  endpoints: Endpoint[];
  parameters: Pick<Call, 'path' | 'encodedPath'>;
}

const escaped = (text: string) => text.replace(/[^\w-]/g, '\\$&');

function patternOf(path: string): RegExp {
  const segments = path.split('/');
  const patterns = segments.map((segment, place) => {
    const isLast = place === segments.length - 1;
    const parameter = /^\{(\w+)\}$/.exec(segment)?.[1];
    if (parameter) return isLast ? `(?<${parameter}>.+)` : `(?<${parameter}>[^/]+)`;
    return isLast ? `${escaped(segment)}/?` : escaped(segment);
  });
  return new RegExp(`^${patterns.join('/')}$`, 's');
}

function decoded(segment: string): string | null {
  try {
    return decodeURIComponent(segment);
  } catch {
    return null;
  }
}

/** Gives a function that finds what is at a path under the API's base. */
export function pathMatcher(all: Endpoint[]): (path: string) => Match | undefined {
  const paths = [...new Set(all.map(({ route }) => route.path))].map((path) => ({
    pattern: patternOf(path),
    endpoints: all.filter(({ route }) => route.path === path),
  }));

  return (path) => {
    for (const { pattern, endpoints } of paths) {
      const found = pattern.exec(path);
      if (!found) continue;
      const encodedPath = { ...found.groups };
      const values = Object.entries(encodedPath).map(([name, segment]) => [name, decoded(segment)] as const);
      return { endpoints, parameters: { path: Object.fromEntries(values), encodedPath } };
    }
    return undefined;
  };
}
