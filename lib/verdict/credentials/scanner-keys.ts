import { createPublicKey, type KeyObject } from 'node:crypto';
import { sql } from 'kysely';
import { z } from 'zod';
import { unavailable } from '../../platform/base/errors';
import { dbNow, privilegedDb } from '../../platform/db/database';
import { type Instance, instancePart } from '../../platform/instance/instance';

/** Anyone can name a key that we lack, so reports cause no more fetches than this allows. */
const FETCH_GAP_MS = 60_000;
/** A report may be waiting, and GitHub gives it 30 s in all. */
const TIMEOUT_MS = 5000;

function isPublicKey(pem: string): boolean {
  try {
    return createPublicKey(pem).type === 'public';
  } catch {
    return false;
  }
}

const keyList = z.object({
  public_keys: z
    .array(z.object({ key_identifier: z.string(), key: z.string() }))
    .transform((keys) => keys.filter(({ key }) => isPublicKey(key)))
    .refine((keys) => keys.length > 0, 'has no usable key'),
});

type List = z.output<typeof keyList> & { etag: string | null };

/** Once a list is not `fresh`, we ask whether the scanner has withdrawn any of it. */
const storedList = (instance: Instance, url: string) =>
  privilegedDb(instance)
    .selectFrom('eco_private.scanner_keys')
    .select(['public_keys', 'etag', sql<boolean>`fetched_at > ${dbNow} - interval '1 hour'`.as('fresh')])
    .where('url', '=', url)
    .$castTo<List & { fresh: boolean }>()
    .executeTakeFirst();

async function fetchList({ config, log }: Instance, url: string, stored: List | undefined): Promise<List> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const headers = { 'User-Agent': 'nexus-keys', ...(stored?.etag && { 'If-None-Match': stored.etag }) };
  const ask = (token?: string) =>
    fetch(url, { headers: { ...headers, ...(token && { Authorization: `Bearer ${token}` }) }, signal });

  let response = await ask(config.SECRET_SCANNING_KEYS_TOKEN);
  if (response.status === 401 && config.SECRET_SCANNING_KEYS_TOKEN) {
    log.warn({}, 'SECRET_SCANNING_KEYS_TOKEN was refused, and may have expired: asking without it');
    await response.body?.cancel();
    response = await ask();
  }
  const body = await response.text();
  if (response.status === 304 && stored) return stored;
  if (!response.ok) throw new Error(`SECRET_SCANNING_KEYS_URL answered ${response.status}`);
  return { ...keyList.parse(JSON.parse(body)), etag: response.headers.get('etag') };
}

/** Fetches the list and stores it. Returns the failure if there is one, and the stored list then stays. */
async function refresh(instance: Instance, url: string, stored: List | undefined): Promise<unknown> {
  try {
    const { public_keys, etag } = await fetchList(instance, url, stored);
    const row = { url, public_keys: JSON.stringify(public_keys), etag, fetched_at: dbNow };
    await privilegedDb(instance)
      .insertInto('eco_private.scanner_keys')
      .values(row)
      .onConflict((conflict) => conflict.column('url').doUpdateSet(row))
      .execute();
    return undefined;
  } catch (err) {
    instance.log.warn({ err }, "Could not refresh the scanner's list of keys");
    return err;
  }
}

/** Has the list at hand before a report needs it: GitHub promises no second try. */
export async function refreshScannerKeys(instance: Instance): Promise<void> {
  const url = instance.config.SECRET_SCANNING_KEYS_URL;
  if (!url) return;
  const stored = await storedList(instance, url);
  if (!stored?.fresh) await refresh(instance, url, stored);
}

/** The last refresh that a report caused here. */
const lastTryOf = instancePart('scanner keys', (): { at: number; failure?: Promise<unknown> } => ({
  at: -Infinity,
}));

/** The scanner's public key of that name, if it has one. */
export async function scannerKey(
  instance: Instance,
  url: string,
  identifier: string,
): Promise<KeyObject | undefined> {
  const keyIn = (list?: List) => list?.public_keys.find((each) => each.key_identifier === identifier)?.key;
  const stored = await storedList(instance, url);
  let pem = keyIn(stored);
  if (!pem || !stored?.fresh) {
    const lastTry = lastTryOf(instance);
    if (Date.now() - lastTry.at >= FETCH_GAP_MS) {
      lastTry.at = Date.now();
      lastTry.failure = refresh(instance, url, stored);
    }
    const failure = await lastTry.failure;
    pem = keyIn(await storedList(instance, url));
    // No 401, which would say that the report is forged.
    if (failure && !pem) throw unavailable(failure, "The scanner's list of keys");
  }
  return pem ? createPublicKey(pem) : undefined;
}
