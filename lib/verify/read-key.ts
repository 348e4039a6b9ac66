import { type Refusal, refuse } from './types';

const MAX_KEY_LENGTH = 1024;

export const invalidKey = () => refuse('INVALID_KEY', 'Invalid API key');

export const isAccessToken = (text: string) => /^eyJ[\w-]*\.[\w-]+\.[\w-]*$/.test(text);

export const withoutScheme = (text: string) => text.replace(/^(?:apikey|bearer)(?:\s+|$)/i, '');

// Repeated headers reach us joined like this.
const valuesOf = (header: string | null) => header?.split(/,(?: |$)/).map((value) => value.trim()) ?? [];

/** Every distinct credential in the headers. */
export function readCredentials(headers: Headers): string[] {
  const apiKeys = valuesOf(headers.get('x-api-key')).filter(Boolean);
  const authorization = headers.get('authorization');
  // Beside X-API-Key, another scheme or a user's access token is meant for someone else, such as the handler.
  // So is Basic by itself, which a browser adds to every request behind a password-protected proxy.
  const foreign = apiKeys.length > 0 ? /^(?!(?:apikey|bearer)\s)[a-z\d-]+\s/i : /^basic\s/i;
  if (foreign.test(authorization ?? '')) return [...new Set(apiKeys)];
  const authorized = valuesOf(authorization)
    .map(withoutScheme)
    .filter((value) => value && !(apiKeys.length > 0 && isAccessToken(value)));
  return [...new Set([...authorized, ...apiKeys])];
}

/** The one key among the credentials, or why there is none to look up. Imported keys may have any format. */
export function soleKey([key, ...others]: string[]): string | Refusal {
  if (!key) return refuse('MISSING_KEY', 'Missing API key. Send it in the Authorization or X-API-Key header');
  if (others.length > 0) return refuse('CONFLICTING_KEYS', 'The request carries two different API keys');
  if (key.length > MAX_KEY_LENGTH) {
    return refuse('INVALID_KEY', 'Invalid API key: a key has at most 1,024 characters');
  }
  return /^[\x20-\x7e]+$/.test(key) ? key : invalidKey();
}
