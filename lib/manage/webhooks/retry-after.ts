import type { IncomingHttpHeaders } from 'node:http';

const MAX_REST_SECONDS = 3600;

/** All three forms of an HTTP date begin with the day's name, and the one that names no zone is in GMT too. */
const httpDate = (text = '') =>
  /^(Mon|Tue|Wed|Thu|Fri|Sat|Sun)/.test(text) ? Date.parse(text.replace(/( GMT)?$/, ' GMT')) : NaN;

/** For how many seconds an answer asks to be left alone, up to an hour. 0 if it does not. */
export function restAskedFor(status: number, { 'retry-after': asked = '', date }: IncomingHttpHeaders) {
  if (status !== 429 && status !== 503) return 0;
  // A date is by the receiver's clock.
  const seconds = /^\d+$/.test(asked)
    ? Number(asked)
    : (httpDate(asked) - (httpDate(date) || Date.now())) / 1000;
  return seconds > 0 ? Math.min(seconds, MAX_REST_SECONDS) : 0;
}
