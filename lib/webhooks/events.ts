/** What an endpoint can subscribe to. The triggers in the webhooks migration raise them. */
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
] as const;
