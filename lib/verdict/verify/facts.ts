import type { Limit } from '../../platform/base/limits';
import type { Roles } from '../../platform/base/roles';
import type { Aal, OwnerType } from '../../platform/base/verdicts';
import { actingUserOf } from '../credentials/acting-user';
import { checkSeal } from '../credentials/seal';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { toQuota } from '../limits/quota';
import { replacesDefaultRate, type Terms, withOverrides, withRateLimit } from '../limits/terms';

/** A key as eco_private.key_facts reports it. Times are Unix milliseconds. */
export interface StoredKey extends OwnerFacts {
  /** Null for a session. */
  id: string | null;
  name: string;
  scopes: string[];
  status: 'active' | 'disabled' | 'revoked';
  metadata: Record<string, unknown>;
  limits: Limit[];
  testMode: boolean;
  allowedIps: string[];
  lineageId: string;
  rateLimit: number | null;
  quotaLimit: number | null;
  quotaPeriod: string | null;
  expiresAt: number | null;
  /** By the database's clock, so that instances whose own clocks differ agree. */
  expired: boolean;
  /** In `Facts`, these two have been checked against their seal. */
  actingUser: string | null;
  actingAal: Aal | null;
}

export interface OwnerFacts {
  ownerId: string;
  ownerType: OwnerType;
  ownerLabel: string;
  userId: string | null;
  externalId: string | null;
  ownerIsAdmin: boolean;
  ownerIsActive: boolean;
  ownerLimits: Limit[];
  anchor: number | null;
  plan: string | null;
  planLimits: Limit[] | null;
  planScopes: string[] | null;
  budgets: Limit[];
  changedAt: number | null;
}

export interface ScopeCatalogue {
  adminOnly: string[];
  roles: Roles;
}

/** All that a verdict on one key depends on, as of one moment. */
export interface Facts {
  hash: string;
  /** Differs if anything else here does. */
  version: string;
  key: StoredKey;
  catalogue: ScopeCatalogue;
  terms: Terms;
  /** Whether its time of last use was over a minute old. */
  unused: boolean;
}

/** What eco_private.read_keys gives. A key is null if it still has the version that was named. */
export interface KeysReply {
  catalogue: ScopeCatalogue;
  keys: [
    hash: string,
    version: string,
    unused: boolean,
    key: (StoredKey & { id: string; seal: string; actingSeal: string | null }) | null,
  ][];
}

const MAX_CACHED = 10_000;

/** The facts that were last read for each key. They may be stale, so no verdict rests on them until they are confirmed. */
const cacheOf = instancePart('cache of keys', () => new Map<string, Facts>());

export const cachedFacts = (instance: Instance, hash: string) => cacheOf(instance).get(hash);

export function termsOf(key: StoredKey, defaultRate: number): Terms {
  const { plan, anchor, budgets, changedAt } = key;
  const ownerLimits = withOverrides(key.planLimits ?? [], key.ownerLimits);
  const rate = key.rateLimit ?? (replacesDefaultRate(ownerLimits) ? null : defaultRate);
  return {
    ownerId: key.ownerId,
    lineageId: key.lineageId,
    anchor,
    ownerLimits,
    keyLimits: withRateLimit(key.limits, rate),
    quota: toQuota(key.quotaLimit, key.quotaPeriod),
    metered: plan !== null || ownerLimits.length + budgets.length > 0 || (anchor ?? changedAt) !== null,
    ...(budgets.length > 0 && { budgets }),
    ...(key.testMode && { test: true }),
    ...(changedAt !== null && { changedAt }),
  };
}

/** Checks the seals in Postgres's reply about some hashes, and caches the facts. A key that cannot be judged is an error. */
export function receiveFacts(
  instance: Instance,
  { catalogue, keys }: KeysReply,
  asked = new Map<string, Facts | undefined>(),
) {
  const cache = cacheOf(instance);
  for (const hash of asked.keys()) cache.delete(hash);
  const found = new Map<string, Facts | Error>();
  function keep(facts: Facts) {
    found.set(facts.hash, facts);
    if (cache.size >= MAX_CACHED) cache.clear();
    cache.set(facts.hash, facts);
  }
  for (const [hash, version, unused, key] of keys) {
    if (!key) {
      keep({ ...(asked.get(hash) as Facts), unused });
      continue;
    }
    const { id, seal, ownerId, userId, externalId } = key;
    const sealed = checkSeal(instance, { id, hash, seal, ownerId, userId, externalId });
    // A revoked key can only be refused, so it needs no secret and does not hold up retiring one.
    if (sealed === 'true' || key.status === 'revoked') {
      const terms = termsOf(key, instance.config.RATE_LIMIT_PER_MINUTE);
      const acting = key.status === 'revoked' ? null : actingUserOf(instance, key);
      key.actingUser = acting?.id ?? null;
      key.actingAal = acting?.aal ?? null;
      keep({ hash, version, key, catalogue, terms, unused });
    } else if (sealed === 'false')
      instance.log.error({ key_id: id }, 'Refused a key whose owner seal is false');
    else found.set(hash, new Error(`API_KEY_ENCRYPTION_KEY lacks the secret that sealed ${id}`));
  }
  return found;
}
