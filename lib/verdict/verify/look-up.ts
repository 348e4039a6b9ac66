import { unavailable } from '../../platform/base/errors';
import { Batcher } from '../../platform/concurrency/batcher';
import { hashKey } from '../credentials/key-format';
import { sanctumSecret } from '../credentials/sanctum';
import { LANES, quickQuery } from '../../platform/db/pools';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { cachedFacts, type Facts, type KeysReply, receiveFacts } from './facts';
import { upgradeForeignHash } from '../credentials/upgrade-hash';

/** For an unknown key, the prefix lengths of the keys with a foreign hash that it might yet be. */
type Found = Facts | Error | number[];

const READ = 'select eco_private.read_keys($1, $2) as reply, eco_private.bcrypt_prefix_lengths() as lengths';

async function lookUpHashes(instance: Instance, hashes: string[]): Promise<Found[]> {
  const asked = new Map(hashes.map((hash) => [hash, cachedFacts(instance, hash)]));
  const known = [...asked.values()].filter((facts) => facts !== undefined).map(({ version }) => version);
  const [{ reply, lengths }] = (await quickQuery(instance, READ, [[...asked.keys()], known])) as [
    { reply: KeysReply; lengths: number[] },
  ];
  const found = receiveFacts(instance, reply, asked);
  return hashes.map((hash) => found.get(hash) ?? lengths);
}

const batcherOf = instancePart('lookups', (instance) => {
  const run = (hashes: string[]) => lookUpHashes(instance, hashes);
  return new Batcher({ name: 'lookup', metrics: instance.metrics, run, lanes: LANES });
});

/** Both ways in which a Sanctum token may have been imported, asked for together. If it was both, a revocation wins. */
async function lookUpEither(instance: Instance, hash: string, secretHash: string): Promise<Found> {
  const [whole, secret] = await Promise.all([
    batcherOf(instance).add(hash),
    batcherOf(instance).add(secretHash),
  ]);
  if ('key' in secret && secret.key.status === 'revoked') return secret;
  return Array.isArray(whole) ? secret : whole;
}

/** A key's facts as they are now. Undefined if there is no such key. */
export async function lookUp(instance: Instance, key: string): Promise<Facts | undefined> {
  const hash = hashKey(key);
  const secret = sanctumSecret(key);
  let found = await (secret ? lookUpEither(instance, hash, hashKey(secret)) : batcherOf(instance).add(hash));
  if (Array.isArray(found) && found.length > 0) {
    await upgradeForeignHash(instance, key, found).catch((error: unknown) => {
      throw unavailable(error, 'Key verification');
    });
    // Even with no match here: another instance may have upgraded the key in the meantime.
    found = await batcherOf(instance).add(hash);
  }
  if (found instanceof Error) throw unavailable(found, 'Key verification');
  return Array.isArray(found) ? undefined : found;
}

/** A key's cached facts. None for a Sanctum token, whose verdict depends on two rows. */
export const recall = (instance: Instance, key: string) =>
  sanctumSecret(key) ? undefined : cachedFacts(instance, hashKey(key));
