import { unavailable } from '../base/errors';
import type { OwnerType } from '../base/verdicts';
import { Batcher } from '../concurrency/batcher';
import { hashKey } from '../credentials/key-format';
import { sanctumSecret } from '../credentials/sanctum';
import { checkSeal } from '../credentials/seal';
import { quickQuery } from '../db/pools';
import { type Instance, instancePart } from '../instance/instance';
import { lookupGatherer } from './gather';
import { upgradeForeignHash } from './upgrade-hash';

/** A key as eco_private.look_up_keys reports it. Times are Unix milliseconds. */
export interface StoredKey {
  hash: string;
  id: string;
  seal: string;
  name: string;
  scopes: string[];
  status: 'active' | 'disabled' | 'revoked';
  metadata: Record<string, unknown>;
  testMode: boolean;
  allowedIps: string[];
  lineageId: string;
  rateLimit: number | null;
  quotaLimit: number | null;
  quotaPeriod: string | null;
  expiresAt: number | null;
  lastUseIsStale: boolean;
  ownerId: string;
  ownerType: OwnerType;
  ownerLabel: string;
  userId: string | null;
  externalId: string | null;
  ownerIsAdmin: boolean;
  ownerIsActive: boolean;
}

export interface Lookup {
  key: StoredKey | undefined;
  adminOnlyScopes: string[];
  /** The database's clock, so that instances whose own clocks differ agree on expiry. */
  now: number;
  /** For an unknown key: the prefix lengths of the keys with a foreign hash that it might yet be. */
  foreignPrefixLengths?: number[];
}

type Reply = Omit<Lookup, 'key'> & { keys: StoredKey[] };

async function lookUpHashes(instance: Instance, hashes: string[]): Promise<(Lookup | Error)[]> {
  const [{ reply, lengths }] = (await quickQuery(
    instance,
    'select eco_private.look_up_keys($1) as reply, eco_private.bcrypt_prefix_lengths() as lengths',
    [[...new Set(hashes)]],
  )) as [{ reply: Reply; lengths: number[] }];
  const { now, adminOnlyScopes } = reply;

  const found = new Map<string, Lookup | Error>();
  for (const key of reply.keys) {
    const seal = checkSeal(instance, key);
    // A revoked key can only be refused, so it needs no secret and does not hold up retiring one.
    if (seal === 'true' || key.status === 'revoked') found.set(key.hash, { key, adminOnlyScopes, now });
    else if (seal === 'false')
      instance.log.error({ key_id: key.id }, 'Refused a key whose owner seal is false');
    else found.set(key.hash, new Error(`API_KEY_ENCRYPTION_KEY lacks the secret that sealed ${key.id}`));
  }
  return hashes.map(
    (hash) => found.get(hash) ?? { key: undefined, adminOnlyScopes, now, foreignPrefixLengths: lengths },
  );
}

const batcherOf = instancePart('lookups', (instance) => {
  const run = (hashes: string[]) => lookUpHashes(instance, hashes);
  return new Batcher({ name: 'lookup', metrics: instance.metrics, run, gather: lookupGatherer(instance) });
});

/** Both ways in which a Sanctum token may have been imported, asked for together. If it was both, a revocation wins. */
async function lookUpEither(instance: Instance, hash: string, secretHash: string): Promise<Lookup | Error> {
  const [whole, secret] = await Promise.all([
    batcherOf(instance).add(hash),
    batcherOf(instance).add(secretHash),
  ]);
  if (!(secret instanceof Error) && secret.key?.status === 'revoked') return secret;
  return whole instanceof Error || whole.key ? whole : secret;
}

export async function lookUp(instance: Instance, key: string): Promise<Lookup> {
  const hash = hashKey(key);
  const secret = sanctumSecret(key);
  let found = await (secret ? lookUpEither(instance, hash, hashKey(secret)) : batcherOf(instance).add(hash));
  if (!(found instanceof Error) && found.foreignPrefixLengths?.length) {
    await upgradeForeignHash(instance, key, found.foreignPrefixLengths).catch((error: unknown) => {
      throw unavailable(error, 'Key verification');
    });
    // Even with no match here: another instance may have upgraded the key in the meantime.
    found = await batcherOf(instance).add(hash);
  }
  if (found instanceof Error) throw unavailable(found, 'Key verification');
  return found;
}
