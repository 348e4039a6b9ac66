const CHANGE_ACTIONS = [
  'API_KEY_CREATED',
  'API_KEY_UPDATED',
  'API_KEY_ROTATED',
  'API_KEY_REVOKED',
  'API_KEY_DELETED',
  'API_KEY_IMPORTED',
  'API_KEY_LEAKED',
  'ADMIN_GRANTED',
  'ADMIN_REVOKED',
  'ORG_CREATED',
  'ORG_MEMBER_ADDED',
  'ORG_MEMBER_UPDATED',
  'ORG_MEMBER_REMOVED',
  'OWNER_UPDATED',
  'OWNER_DELETED',
  'OWNER_ERASED',
  'CREDITS_CHANGED',
  'PLAN_CREATED',
  'PLAN_UPDATED',
  'PLAN_DELETED',
  'SCOPE_CREATED',
  'SCOPE_UPDATED',
  'SCOPE_DELETED',
  'WEBHOOK_CREATED',
  'WEBHOOK_UPDATED',
  'WEBHOOK_DELETED',
] as const;

export type ChangeAction = (typeof CHANGE_ACTIONS)[number];

/** The actions that are read from the request log, and the outcome of the rows that they stand for. */
export const AUTHENTICATION_OUTCOMES: Record<string, string> = {
  API_KEY_AUTHENTICATED: 'admitted',
  API_KEY_AUTH_FAILED: 'refused',
};

export const AUDIT_ACTIONS = [...CHANGE_ACTIONS, ...Object.keys(AUTHENTICATION_OUTCOMES)];
