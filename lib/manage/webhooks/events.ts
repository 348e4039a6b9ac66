/** What an endpoint can subscribe to. Postgres raises them, each with its cause. */
export const EVENT_TYPES = [
  'key.created',
  'key.updated',
  'key.rotated',
  'key.revoked',
  'key.deleted',
  'key.expiring',
  'key.expired',
  'key.leaked',
  'key.quota_exhausted',
  'key.auth_failures',
  'owner.limit_nearing',
  'owner.limit_reached',
] as const;
