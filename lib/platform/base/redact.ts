import { BRAND, hasChecksum } from './branded';

export const REDACTED = '[redacted]';

// The dot may be percent-encoded, and a key that lost or gained a few characters is still worth hiding.
const KEY_SECRET = /(eco(?:_|%5F)api(?:_|%5F)[0-9A-Za-z]{10,40})(?:\.|%2E)[0-9A-Za-z]{8,}/gi;
const BRANDED_SECRET = /((?:_|%5F)(?:live|test)(?:_|%5F)[0-9A-Za-z]{22})[0-9A-Za-z]{8,}/gi;
const BRANDED_KEY = new RegExp(`${BRAND}[0-9A-Za-z]{50}`, 'g');
const SIGNING_SECRET = /whsec_[\w+/]{32,}=*/g;
const SUPABASE_SECRET = /sb_secret_[\w-]{8,}/g;
const JSON_WEB_TOKEN = /eyJ[\w-]{8,2000}\.[\w-]{8,8000}\.[\w-]{8,}/g;

function hideUnmistakable(text: string): string {
  return text
    .replace(KEY_SECRET, `$1.${REDACTED}`)
    .replace(SIGNING_SECRET, REDACTED)
    .replace(SUPABASE_SECRET, REDACTED)
    .replace(JSON_WEB_TOKEN, REDACTED);
}

/** Hides everything in `text` that has the shape of one of our keys, a secret or an access token. */
export const redactSecrets = (text: string) =>
  hideUnmistakable(text).replace(BRANDED_SECRET, `$1${REDACTED}`);

/** Stricter than redaction, since input is refused for it: another service's `pk_live_…` may be stored. */
export const containsSecret = (text: string) =>
  hideUnmistakable(text) !== text || (text.match(BRANDED_KEY) ?? []).some(hasChecksum);
