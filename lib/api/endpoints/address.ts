import type { CheckedApiOptions } from './options';

/** Next's own `basePath`, which its bundler writes in here. Next takes it off the URL that a route gets. */
const NEXT_BASE_PATH = process.env.__NEXT_ROUTER_BASEPATH ?? '';

/** `/a/b` gives `/a/b` and `/b`. */
const endsOf = (path: string) => [...path.matchAll(/\//g)].map(({ index }) => path.slice(index));

/** Where clients reach an API, and how to find a route in the path of a request. */
export function apiAddressOf({ basePath, publicUrl }: CheckedApiOptions) {
  const hasNextPath = `${basePath}/`.startsWith(`${NEXT_BASE_PATH}/`);
  const serverUrl = publicUrl ?? (hasNextPath ? basePath : NEXT_BASE_PATH + basePath);
  const publicPath = new URL(`${serverUrl}/`, 'http://localhost').pathname.slice(0, -1);
  // After a rewrite the URL is still the client's, less whatever Next or a proxy took off its start.
  const isPlain = serverUrl === basePath && NEXT_BASE_PATH === '';
  const prefixes = [basePath, ...(isPlain ? [] : [publicPath, ...endsOf(publicPath)])].sort(
    (a, b) => b.length - a.length,
  );

  /** Undefined for a path outside the API. */
  function pathWithin(pathname: string): string | undefined {
    const prefix = prefixes.find((each) => `${pathname}/`.startsWith(`${each}/`));
    return prefix === undefined ? undefined : pathname.slice(prefix.length);
  }
  return { serverUrl, pathWithin };
}
