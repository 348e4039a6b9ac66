import type { Aal, Caller } from '../../lib/platform/base/verdicts';

/** A key that exists only here, and so is neither counted nor logged. With no tenant, it is the user's own. */
export function pretendKey(
  user: { id: string; aal: Aal },
  tenantId: string | undefined,
  scopes: string[],
): Caller {
  const isPersonal = tenantId === undefined;
  return {
    via: 'key',
    id: 'try',
    name: 'try',
    owner: {
      id: 'try',
      type: isPersonal ? 'user' : 'tenant',
      label: tenantId ?? user.id,
      user_id: isPersonal ? user.id : null,
      external_id: tenantId ?? null,
    },
    acting_user: user.id,
    acting_aal: user.aal,
    scopes,
    test_mode: false,
    metadata: {},
    expires_at: null,
    allowed_ips: [],
    rate_limit_per_minute: null,
    quota: null,
    limits: [],
    request_id: 'try',
  };
}
