export const HOME_PATH = '/api-keys';
export const TWO_FACTOR_PATH = '/two-factor';

const BASE = 'https://same-site.invalid';

/** Where to go after signing in: the given path if it stays on this site, else the keys page. */
export function safeNextPath(next: unknown): string {
  if (typeof next !== 'string' || !next.startsWith('/') || !URL.canParse(next, BASE)) return HOME_PATH;
  const { origin, pathname, search } = new URL(next, BASE);
  // "/.//host" has this origin but normalises to "//host", which a browser reads as another site.
  return origin === BASE && !pathname.startsWith('//') ? pathname + search : HOME_PATH;
}

/** A link to `path` that remembers where to go afterwards. */
export function withNext(path: string, next: string, query: Record<string, string> = {}): string {
  const search = new URLSearchParams(next === HOME_PATH ? query : { ...query, next }).toString();
  return search ? `${path}?${search}` : path;
}
