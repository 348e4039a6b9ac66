import { REDACTED, redactSecrets } from '../../platform/base/redact';
import { secretPartOf } from '../credentials/key-format';

const MAX_SCANNED = 4096;
const MIN_SECRET = 8;

// Keys from other systems: a well-known prefix, or a long run that looks random.
const FOREIGN_KEY =
  /\b(?:sk[-_](?:dev|live|test)[-_]|rsk_|idp_(?:user_|system_))[\w-]{16,}|[0-9A-Za-z]{32,}/g;
const looksRandom = (run: string) => [/\d/, /[a-z]/, /[A-Z]/].filter((kind) => kind.test(run)).length > 1;

function hide(text: string, credentials: string[]): string {
  let hidden = redactSecrets(text);
  for (const credential of credentials) {
    const tail = secretPartOf(credential);
    if (!hidden.includes(tail)) continue;
    for (const secret of [credential, tail]) {
      if (secret.length >= MIN_SECRET) hidden = hidden.replaceAll(secret, REDACTED);
    }
  }
  return hidden.replace(FOREIGN_KEY, (run) => (looksRandom(run) ? REDACTED : run));
}

const unescapeAscii = (text: string) =>
  text.replace(/%(?:25)*([2-7][\da-f])/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));

/** A client's text, fit for the log: no secret in it, nothing that Postgres refuses, and no longer than `max`. */
export function scrub(text: string, credentials: string[], max: number): string {
  // Most methods, and too short to hold a secret.
  if (/^[A-Z-]{1,7}$/.test(text)) return text;
  let clean = hide(text.slice(0, MAX_SCANNED), credentials);
  if (clean.includes('%')) {
    // The text keeps its escapes unless they were hiding a secret.
    const plain = unescapeAscii(clean);
    const hidden = hide(plain, credentials);
    if (hidden !== plain) clean = hidden;
  }
  return clean
    .slice(0, max)
    .replace(/\p{Cc}/gu, ' ')
    .toWellFormed();
}
