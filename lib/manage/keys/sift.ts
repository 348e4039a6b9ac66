import { sql } from 'kysely';
import { hashKey } from '../../verdict/credentials/key-format';
import { sanctumSecret } from '../../verdict/credentials/sanctum';
import { checkSeal } from '../../verdict/credentials/seal';
import { privilegedDb, valueOf } from '../../platform/db/database';
import type { Instance } from '../../platform/instance/instance';
import { selectSealed } from './reseal';

/** Tells whether a text begins as does a key that still has another system's hash. */
async function foreignTest(instance: Instance, texts: string[]): Promise<(text: string) => boolean> {
  const db = privilegedDb(instance);
  const lengths = await valueOf(db, sql<number[]>`eco_private.bcrypt_prefix_lengths()`);
  if (lengths.length === 0) return () => false;
  const prefixesOf = (text: string) => lengths.map((length) => text.slice(0, length));
  const rows = await db
    .selectFrom('eco_private.bcrypt_keys')
    .select('prefix')
    .distinct()
    .where(sql<boolean>`prefix = any (${[...new Set(texts.flatMap(prefixesOf))]})`)
    .execute();
  const taken = new Set(rows.map(({ prefix }) => prefix));
  return (text) => prefixesOf(text).some((prefix) => taken.has(prefix));
}

async function keysByHash(instance: Instance, hashes: string[]) {
  const rows = await selectSealed(instance)
    .where(sql<boolean>`k.key_hash = any (${hashes})`)
    .execute();
  return new Map(rows.map((key) => [key.hash, key]));
}

/**
 * Sorts any number of texts in three round trips at most. `ids` has those that are plainly keys, and `doubtful`
 * those that only a lookup can judge. The rest are no keys.
 */
export async function siftKeys(instance: Instance, texts: string[]) {
  // In this order, so that a key whose foreign hash is replaced in between is seen by one of the two.
  const mayBeForeign = await foreignTest(instance, texts);
  const forms = texts.map((text) => {
    const secret = sanctumSecret(text);
    return { text, hash: hashKey(text), secretHash: secret && hashKey(secret) };
  });
  const stored = await keysByHash(
    instance,
    forms.flatMap(({ hash, secretHash }) => (secretHash ? [hash, secretHash] : hash)),
  );

  const [ids, doubtful] = [new Map<string, string>(), [] as string[]];
  for (const { text, hash, secretHash } of forms) {
    const matches = [stored.get(hash), secretHash && stored.get(secretHash)].filter((key) => !!key);
    const [key] = matches;
    if (key && matches.length === 1 && checkSeal(instance, key) === 'true') ids.set(text, key.id);
    else if (key || mayBeForeign(text)) doubtful.push(text);
  }
  return { ids, doubtful };
}
