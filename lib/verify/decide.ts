import { allowlistCovers } from '../base/addresses';
import { toQuota } from '../limits/quota';
import type { Catalogue, Facts, StoredKey } from './facts';
import { invalidKey } from './read-key';
import { type Decision, type Mode, refuse, type Rules, type VerifiedKey } from '../base/verdicts';

// Copies throughout: all of a key's requests share the stored key, and a handler may change what it gets.
function toVerifiedKey(key: StoredKey, scopes: string[], requestId: string): VerifiedKey {
  return {
    id: key.id,
    name: key.name,
    owner: {
      id: key.ownerId,
      type: key.ownerType,
      label: key.ownerLabel,
      user_id: key.userId,
      external_id: key.externalId,
    },
    scopes,
    test_mode: key.testMode,
    metadata: Object.keys(key.metadata).length > 0 ? structuredClone(key.metadata) : {},
    expires_at: key.expiresAt === null ? null : new Date(key.expiresAt).toISOString(),
    allowed_ips: [...key.allowedIps],
    rate_limit_per_minute: key.rateLimit,
    quota: toQuota(key.quotaLimit, key.quotaPeriod),
    limits: key.limits.map(({ meter, limit, per }) => ({ meter, limit, per })),
    request_id: requestId,
  };
}

/** A key's scopes, less those that its owner may no longer use. */
function scopesInForce(
  { scopes, ownerType, ownerIsAdmin, planScopes }: StoredKey,
  { adminOnly }: Catalogue,
): string[] {
  const demoted = ownerType === 'user' && !ownerIsAdmin;
  return scopes.filter(
    (scope) => !(demoted && adminOnly.includes(scope)) && (!planScopes || planScopes.includes(scope)),
  );
}

/** Every check that needs no counter, in the order in which a caller meets them. Pure. */
export function decide(
  facts: Pick<Facts, 'key' | 'catalogue'> | undefined,
  { id, ip }: { id: string; ip: string | null },
  rules: Rules,
  serverMode: Mode | 'any',
): Decision {
  if (!facts) return invalidKey();
  const { key, catalogue } = facts;
  if (key.status === 'revoked') return refuse('KEY_REVOKED', 'API key revoked');
  if (key.expired) return refuse('KEY_EXPIRED', 'API key expired');
  if (key.status === 'disabled') return refuse('KEY_DISABLED', 'API key disabled');
  if (!key.ownerIsActive) return refuse('OWNER_INACTIVE', 'The owner of this API key is no longer active');

  const otherMode = key.testMode ? 'live' : 'test';
  if (serverMode === otherMode || rules.mode === otherMode) {
    return refuse('WRONG_MODE', `Only ${otherMode} keys are accepted here`);
  }

  if (key.allowedIps.length > 0 && !(ip && allowlistCovers(key.allowedIps, ip))) {
    return refuse('IP_NOT_ALLOWED', `This API key is not allowed from ${ip ?? 'an unverified address'}`);
  }
  if (rules.owner && ![rules.owner].flat().includes(key.ownerType)) {
    return refuse('WRONG_OWNER', `Only ${[rules.owner].flat().join(' or ')} keys are accepted here`);
  }
  if (rules.orgId !== undefined && (key.ownerType !== 'org' || key.ownerId !== rules.orgId)) {
    return refuse('WRONG_OWNER', 'This API key does not belong to this organization');
  }
  if (rules.tenantId !== undefined && (key.ownerType !== 'tenant' || key.externalId !== rules.tenantId)) {
    return refuse('WRONG_OWNER', 'This API key does not belong to this tenant');
  }

  const scopes = scopesInForce(key, catalogue);
  if (!rules.scopes.every((scope) => scopes.includes(scope))) {
    return refuse('INSUFFICIENT_SCOPES', `Insufficient scopes. Required: [${rules.scopes.join(', ')}]`);
  }
  return { valid: true, code: 'VALID', key: toVerifiedKey(key, scopes, id) };
}
