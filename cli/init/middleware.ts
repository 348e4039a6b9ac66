import { type App, fileInPlaceOf, readText, STRING, withoutComments } from './app';

/** A matcher is a regular expression, but for its named parts. */
function matches(matcher: string, url: string): boolean {
  const source = matcher
    .replace(/\/:\w+(?=\()/g, '/')
    .replace(/\/:\w+[*?]/g, '(?:/.*)?')
    .replace(/\/:\w+\+/g, '/.+')
    .replace(/\/:\w+/g, '/[^/]+');
  try {
    return new RegExp(`^${source}$`).test(url);
  } catch {
    return true;
  }
}

/** What to change, if the app's middleware or proxy runs on any of these URLs. */
export function middlewareAdvice(app: App, urls: string[]): string | undefined {
  const file = fileInPlaceOf(app, `${app.base}proxy`) ?? fileInPlaceOf(app, `${app.base}middleware`);
  if (!file) return undefined;
  const why = 'It would slow every call, and may send a key to your login page.';
  const list = /\bmatcher["']?\s*:([^]*?)(?:\nexport |$)/.exec(
    withoutComments(readText(app.root, file) ?? ''),
  );
  if (!list) {
    return `${file} runs on /api. ${why} Add: export const config = { matcher: '/((?!api/|_next/).*)' };`;
  }
  const patterns = (list[1]?.match(STRING) ?? []).map((quoted) => quoted.slice(1, -1));
  const catchesOurs = (pattern: string) => urls.some((url) => matches(pattern.replaceAll('\\\\', '\\'), url));
  const matcher = patterns.find((pattern) => pattern.startsWith('/') && catchesOurs(pattern));
  if (!matcher) return undefined;
  const better = matcher.startsWith('/((?!') ? matcher.replace('(?!', '(?!api/|') : '/((?!api/).*)';
  const change = matcher.startsWith('/api')
    ? `Narrow '${matcher}' so that it leaves out ${urls.join(' and ')}.`
    : `Change '${matcher}' to '${better}'.`;
  return `The matcher in ${file} matches /api. ${why} ${change}`;
}
