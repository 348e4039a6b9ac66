import { isInOurFormat, looksDamaged } from '../credentials/key-format';
import { type Refusal, refuse } from '../../platform/base/verdicts';
import type { HeaderReader } from '../../platform/http/input';

const MAX_KEY_LENGTH = 1024;

export const invalidKey = (presented = '') =>
  refuse(
    'INVALID_KEY',
    `Invalid API key${looksDamaged(presented) ? ': it looks damaged, so copy it again' : ''}`,
  );

export const isAccessToken = (text: string) => /^eyJ[\w-]*\.[\w-]+\.[\w-]*$/.test(text);

const SCHEME = /^(?:bearer|api-?key|token)(?:\s+|$)/i;
const BASIC = /^basic\s+([\w+/-]+)=*$/i;

const decode = (base64: string) => Buffer.from(base64, 'base64').toString();

/** None in an ordinary name and password, which a browser adds to every request behind a protected proxy. */
function keysInBasic(encoded: string): string[] {
  const [, name = '', password] = /^([^:]*)(?::(.*))?$/s.exec(decode(encoded)) ?? [];
  const halves = [name.trim(), password?.trim() ?? ''];
  return [...new Set(halves.filter(password === '' ? Boolean : isInOurFormat))];
}

/** The keys in a text that is a key by itself, or the value of an Authorization header. */
export function keysIn(text: string): string[] {
  const encoded = BASIC.exec(text)?.[1];
  const inBasic = encoded ? keysInBasic(encoded) : [];
  if (inBasic.length > 0) return inBasic;
  const key = text.replace(SCHEME, '');
  return key ? [key] : [];
}

export const withoutScheme = (text: string) => keysIn(text)[0] ?? '';

// Repeated headers reach us joined like this.
function valuesOf(header: string | null): string[] {
  if (!header) return [];
  if (!header.includes(',')) return [header];
  return header
    .split(/,(?: |$)/)
    .map((value) => value.trim())
    .filter(Boolean);
}

function keysInAuthorization(header: string | null): string[] {
  const keys: string[] = [];
  for (const value of valuesOf(header)) {
    keys.push(...(/^basic\s/i.test(value) ? keysInBasic(BASIC.exec(value)?.[1] ?? '') : keysIn(value)));
  }
  return keys;
}

/** What a later header holds may be meant for someone else, or be a client's "undefined", unless it is surely a key. */
function beside(found: string[], later: string[]): string[] {
  if (later.length === 0) return found;
  return found.length === 0 ? later : [...found, ...later.filter(isInOurFormat)];
}

/** Every distinct credential in X-API-Key, `furtherHeaders` and Authorization, which rank in that order. */
export function readCredentials(headers: HeaderReader, furtherHeaders: readonly string[] = []): string[] {
  let found = valuesOf(headers.get('x-api-key'));
  for (const name of furtherHeaders) {
    if (name !== 'authorization') found = beside(found, valuesOf(headers.get(name)));
  }
  found = beside(found, keysInAuthorization(headers.get('authorization')));
  return found.length > 1 ? [...new Set(found)] : found;
}

/**
 * The credentials, and the base64 of any that came in Basic. Nothing else that the client sent is among them,
 * or it could have its path struck from the log by repeating it in a header.
 */
export function spellingsOf(credentials: string[], authorization: string | null): string[] {
  let spellings = credentials;
  for (const value of valuesOf(authorization)) {
    const encoded = BASIC.exec(value)?.[1];
    if (encoded && credentials.some((key) => decode(encoded).includes(key)))
      spellings = [...spellings, encoded];
  }
  return spellings;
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
