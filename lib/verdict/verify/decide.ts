import { allowlistCovers } from '../../platform/base/addresses';
import { expand } from '../../platform/base/roles';
import { toQuota } from '../limits/quota';
import type { ScopeCatalogue, Facts, StoredKey } from './facts';
import { type Decision, type Mode, refuse, type Rules, type VerifiedKey } from '../../platform/base/verdicts';

// Copies throughout: all of a key's requests share the stored key, and a handler may change what it gets.
function toVerifiedKey(key: StoredKey, scopes: string[], requestId: string): VerifiedKey {
  return {
    // Only a route with the option `session` can get a session, and its handler's type says so.
    via: (key.id ? 'key' : 'session') as 'key',
    id: key.id as string,
    name: key.name,
    owner: {
      id: key.ownerId,
      type: key.ownerType,
      label: key.ownerLabel,
      user_id: key.userId,
      external_id: key.externalId,
    },
    acting_user: key.actingUser,
    acting_aal: key.actingAal,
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

/** A key's scopes and all that they include, less those that its owner may not use. */
function scopesInForce(
  { scopes, ownerType, ownerIsAdmin, planScopes }: StoredKey,
  { adminOnly, roles }: ScopeCatalogue,
): string[] {
  // Only what an admin must have granted leads to an admin-only scope, whatever a role has come to include.
  const demoted = ownerType === 'user' && !ownerIsAdmin;
  const privileged = demoted
    ? []
    : expand(
        scopes.filter((scope) => adminOnly.includes(scope)),
        roles,
      );
  const planned = planScopes && expand(planScopes, roles);
  return expand(scopes, roles).filter(
    (scope) =>
      (!adminOnly.includes(scope) || privileged.includes(scope)) && (!planned || planned.includes(scope)),
  );
}

const holds = (scopes: string[], needed: readonly string[]) =>
  needed.every((scope) => scopes.includes(scope));

export type Need = Pick<Rules, 'scopes' | 'anyOf'>;

export const meets = (held: string[], { scopes, anyOf }: Need) =>
  holds(held, scopes) && (!anyOf || anyOf.some((needed) => holds(held, needed)));

function describeNeed({ scopes, anyOf }: Rules): string {
  const list = (names: readonly string[]) => `[${names.join(', ')}]`;
  if (!anyOf) return list(scopes);
  return `${scopes.length > 0 ? `${list(scopes)}, and ` : ''}one of ${anyOf.map(list).join(' or ')}`;
}

/** Every check that needs no counter, in the order in which a caller meets them. Pure. */
export function decide(
  { key, catalogue }: Pick<Facts, 'key' | 'catalogue'>,
  { id, ip }: { id: string; ip: string | null },
  rules: Rules,
  serverMode: Mode | 'any',
): Decision {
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
  if (!meets(scopes, rules)) {
    return refuse('INSUFFICIENT_SCOPES', `Insufficient scopes. Required: ${describeNeed(rules)}`);
  }
  return { valid: true, code: 'VALID', key: toVerifiedKey(key, scopes, id) };
}
