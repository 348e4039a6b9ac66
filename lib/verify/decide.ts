import { allowlistCovers } from '../base/addresses';
import { toQuota } from '../limits/quota';
import type { Lookup, StoredKey } from './look-up';
import { invalidKey } from './read-key';
import { type Decision, type Mode, refuse, type Rules, type VerifiedKey } from '../base/verdicts';

// Copies throughout: the requests in one batch share the stored key, and a handler may change what it gets.
function toVerifiedKey(key: StoredKey, scopes: string[]): VerifiedKey {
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
    scopes: [...scopes],
    test_mode: key.testMode,
    metadata: Object.keys(key.metadata).length > 0 ? structuredClone(key.metadata) : {},
    expires_at: key.expiresAt === null ? null : new Date(key.expiresAt).toISOString(),
    allowed_ips: [...key.allowedIps],
    rate_limit_per_minute: key.rateLimit,
    quota: toQuota(key.quotaLimit, key.quotaPeriod),
  };
}

/** Every check that needs no counter, in the order in which a caller meets them. Pure. */
export function decide(
  { key, adminOnlyScopes, now }: Lookup,
  ip: string | null,
  rules: Rules,
  serverMode: Mode | 'any',
): Decision {
  if (!key) return invalidKey();
  if (key.status === 'revoked') return refuse('KEY_REVOKED', 'API key revoked');
  if (key.expiresAt !== null && key.expiresAt <= now) return refuse('KEY_EXPIRED', 'API key expired');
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

  const demoted = key.ownerType === 'user' && !key.ownerIsAdmin;
  const scopes = demoted ? key.scopes.filter((scope) => !adminOnlyScopes.includes(scope)) : key.scopes;
  if (!rules.scopes.every((scope) => scopes.includes(scope))) {
    return refuse('INSUFFICIENT_SCOPES', `Insufficient scopes. Required: [${rules.scopes.join(', ')}]`);
  }
  return { valid: true, code: 'VALID', key: toVerifiedKey(key, scopes) };
}
