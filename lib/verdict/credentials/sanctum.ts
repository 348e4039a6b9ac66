import { claimedKeyId } from './key-format';

// The id is an integer unless the app gave its token model UUIDs or ULIDs.
const TOKEN = /^(?:\d{1,20}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[0-7][\da-hjkmnp-tv-z]{25})\|(.+)$/i;

/**
 * Of a Laravel Sanctum token, `17|secret`, the part that Sanctum hashes. The id proves nothing: Sanctum takes the
 * secret without it too. Never one of the keys that we issue, so it can only match an imported key.
 */
export function sanctumSecret(key: string): string | undefined {
  const secret = TOKEN.exec(key)?.[1];
  return secret && !claimedKeyId(secret) ? secret : undefined;
}
