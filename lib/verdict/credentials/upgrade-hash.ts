import { Batcher } from '../../platform/concurrency/batcher';
import { standInFor } from './foreign-hash';
import { hashKey } from './key-format';
import { checkSeal, makeSeal, type Sealed } from './seal';
import { sqlState } from '../../platform/db/failures';
import { quickQuery } from '../../platform/db/pools';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { matchesForeignHash } from './match-hash';

// eco_private.bcrypt_keys holds every kind of foreign hash. Running instances know it by that name.

interface Candidate extends Sealed {
  seal: string;
  status: string;
  prefix: string;
  foreignHash: string;
}

const CHECK_VIOLATION = '23514';

async function findCandidates(instance: Instance, prefixLists: string[][]): Promise<Candidate[][]> {
  // Revoked ones first: if one key was imported twice under different salts, its revocation wins.
  const rows = await quickQuery<Candidate>(
    instance,
    `select k.id, k.key_hash as hash, k.seal, k.status, o.eco_id as "ownerId", o.user_id as "userId",
      o.external_id as "externalId", b.prefix, b.bcrypt_hash as "foreignHash"
    from eco_private.bcrypt_keys b
    join public.eco_api_keys k on k.id = b.key_id join public.eco_identities o on o.eco_id = k.eco_id
    where b.prefix = any ($1) order by k.status <> 'revoked'`,
    [[...new Set(prefixLists.flat())]],
  );
  return prefixLists.map((prefixes) => rows.filter((row) => prefixes.includes(row.prefix)));
}

const state = instancePart('hash upgrades', (instance) => ({
  candidates: new Batcher({
    name: 'bcrypt_lookup',
    metrics: instance.metrics,
    run: (lists: string[][]) => findCandidates(instance, lists),
  }),
  /** By the key's hash, so that a client's parallel first requests share one check. */
  underWay: new Map<string, Promise<void>>(),
}));

async function replaceHash(instance: Instance, candidate: Candidate, hash: string): Promise<void> {
  try {
    await quickQuery(
      instance,
      `with upgraded as (
        update public.eco_api_keys set key_hash = $3, seal = $4 where id = $1 and key_hash = $2 returning id
      ) delete from eco_private.bcrypt_keys where key_id in (select id from upgraded)`,
      [candidate.id, candidate.hash, hash, makeSeal(instance, { ...candidate, hash })],
    );
  } catch (error) {
    // The same key was once stored under this hash and deleted, so it stays unknown.
    if (sqlState(error) !== CHECK_VIOLATION) throw error;
  }
}

async function upgrade(
  instance: Instance,
  key: string,
  hash: string,
  prefixLengths: number[],
): Promise<void> {
  const { candidates } = state(instance);
  for (const candidate of await candidates.add(prefixLengths.map((length) => key.slice(0, length)))) {
    // Without these, whoever can write to the tables could swap in a hash of their own and have it sealed.
    if (candidate.hash !== standInFor(candidate.foreignHash)) continue;
    if (candidate.status !== 'revoked' && checkSeal(instance, candidate) !== 'true') continue;

    if (await matchesForeignHash(instance, key, candidate.foreignHash, candidate.prefix))
      return replaceHash(instance, candidate, hash);
  }
}

/** If `key` matches an imported foreign hash, stores its SHA-256 in that hash's place, for a lookup to find. */
export function upgradeForeignHash(instance: Instance, key: string, prefixLengths: number[]): Promise<void> {
  const { underWay } = state(instance);
  const hash = hashKey(key);
  const work =
    underWay.get(hash) ?? upgrade(instance, key, hash, prefixLengths).finally(() => underWay.delete(hash));
  underWay.set(hash, work);
  return work;
}
