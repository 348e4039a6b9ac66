import type { Limit, Quota } from './limits';

export const OWNER_TYPES = ['user', 'org', 'tenant', 'system'] as const;
export type OwnerType = (typeof OWNER_TYPES)[number];
export type Mode = 'live' | 'test';
/** Supabase's assurance level. It is `aal2` for a sign-in that has passed a second factor. */
export type Aal = 'aal1' | 'aal2';

/** The key that a handler receives. It never holds the secret. */
export interface VerifiedKey {
  via: 'key';
  id: string;
  name: string;
  owner: {
    id: string;
    type: OwnerType;
    label: string;
    /** The Supabase Auth user, for a personal key. */
    user_id: string | null;
    /** The app's own id, for a tenant's key. */
    external_id: string | null;
  };
  /** The Supabase user whom it acts as, in `withKeyUser` and on tables with `as: 'user'`. */
  acting_user: string | null;
  /** The assurance level of the sign-in that made it. Null if it has no acting user. */
  acting_aal: Aal | null;
  /** Those in force, with all that its roles include. */
  scopes: string[];
  test_mode: boolean;
  metadata: Record<string, unknown>;
  expires_at: string | null;
  allowed_ips: string[];
  rate_limit_per_minute: number | null;
  quota: Quota | null;
  /** The key's own, which narrow its owner's. */
  limits: Limit[];
  /** The request that it was verified for: the `X-Request-Id`, by which `settle` finds what was charged. */
  request_id: string;
}

/** What a handler receives for a person's session, in place of a key. Its `name` is the session's `actor`. */
export type SessionKey = Omit<VerifiedKey, 'via' | 'id'> & { via: 'session'; id: null };

/** Who a guarded request is from: a key, or a signed-in person on a route that has `session`. */
export type Caller = VerifiedKey | SessionKey;

export const REFUSAL_STATUS = {
  CONFLICTING_KEYS: 400,
  MISSING_KEY: 401,
  INVALID_KEY: 401,
  KEY_REVOKED: 401,
  KEY_EXPIRED: 401,
  KEY_DISABLED: 401,
  OWNER_INACTIVE: 401,
  WRONG_MODE: 401,
  CROSS_SITE: 403,
  IP_NOT_ALLOWED: 403,
  WRONG_OWNER: 403,
  INSUFFICIENT_SCOPES: 403,
  RATE_LIMITED: 429,
  QUOTA_EXCEEDED: 429,
} as const;

/** Why a request was refused. Programs may rely on these, but not on the sentences that go with them. */
export type RefusalCode = keyof typeof REFUSAL_STATUS;

export const LIMIT_HOLDERS = ['key', 'owner', 'budget'] as const;

export interface Refusal {
  valid: false;
  code: RefusalCode;
  error: string;
  /** With a 429, the limit that was met. */
  limit?: Limit;
  /** Whose that limit is, and so where to raise it. A plan's is the owner's. */
  limit_of?: (typeof LIMIT_HOLDERS)[number];
}

export const refuse = (code: RefusalCode, error: string): Refusal => ({ valid: false, code, error });

export type Decision = { valid: true; code: 'VALID'; key: VerifiedKey } | Refusal;

/** What a route asks of a key. */
export interface Rules<Scope extends string = string> {
  scopes: readonly Scope[];
  /** The key must also hold all of at least one of these lists. */
  anyOf?: readonly (readonly Scope[])[] | undefined;
  /** Refuses keys of the other mode. It can narrow API_KEY_MODE, never widen it. */
  mode?: Mode | 'any' | undefined;
  /** Refuses keys of every other kind of owner. */
  owner?: OwnerType | readonly OwnerType[] | undefined;
  /** The organization that must own the key. Null stands for one that the request failed to name. */
  orgId?: string | null | undefined;
  /** Likewise the tenant, by the app's own id for it. */
  tenantId?: string | null | undefined;
  /** What the request adds to the meter `cost`, which is what a key's quota counts. The default is 1. */
  cost?: number | undefined;
}
