import { createPublicKey, type KeyObject } from 'node:crypto';
import { z } from 'zod';
import { unavailable } from '../base/errors';
import { type Instance, instancePart } from '../instance/instance';

const FETCH_GAP_MS = 60_000;
/** After this, a key that the scanner has withdrawn stops being believed. */
const MAX_AGE_MS = 3_600_000;
const TIMEOUT_MS = 10_000;

const keyList = z.object({ public_keys: z.array(z.object({ key_identifier: z.string(), key: z.string() })) });

interface Cache {
  keys: Map<string, string>;
  triedAt: number;
  fetchedAt: number;
  /** The last try, which gives its failure if it had one. */
  trying?: Promise<unknown>;
}

const cacheOf = instancePart('scanner keys', (): Cache => ({
  keys: new Map(),
  triedAt: -Infinity,
  fetchedAt: -Infinity,
}));

async function refill(cache: Cache, url: string): Promise<void> {
  const response = await fetch(url, {
    headers: { 'User-Agent': 'nexus-keys' },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (!response.ok) throw new Error(`SECRET_SCANNING_KEYS_URL answered ${response.status}`);
  const { public_keys } = keyList.parse(await response.json());
  cache.keys = new Map(public_keys.map(({ key_identifier, key }) => [key_identifier, key]));
  cache.fetchedAt = Date.now();
}

/** The scanner's public key of that name, if it has one. Its list is fetched at most once a minute. */
export async function scannerKey(
  instance: Instance,
  url: string,
  identifier: string,
): Promise<KeyObject | undefined> {
  const cache = cacheOf(instance);
  if (!cache.keys.has(identifier) || Date.now() - cache.fetchedAt > MAX_AGE_MS) {
    if (Date.now() - cache.triedAt >= FETCH_GAP_MS) {
      cache.triedAt = Date.now();
      cache.trying = refill(cache, url).catch((error: unknown) => error);
    }
    const failure = await cache.trying;
    // No 401, which would say that the report is forged.
    if (failure && !cache.keys.has(identifier)) throw unavailable(failure, "The scanner's list of keys");
  }
  const pem = cache.keys.get(identifier);
  return pem === undefined ? undefined : createPublicKey(pem);
}
