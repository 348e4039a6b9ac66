import { sql } from 'kysely';
import { dbNow } from './database';

const isExpired = sql<boolean>`k.expires_at <= ${dbNow}`;
const notExpired = sql<boolean>`(k.expires_at is null or k.expires_at > ${dbNow})`;

/** Conditions on `eco_api_keys as k`, each in a form that an index can serve. */
export const hasStatus = {
  active: sql<boolean>`k.status = 'active' and ${notExpired}`,
  disabled: sql<boolean>`k.status = 'disabled' and ${notExpired}`,
  revoked: sql<boolean>`k.status = 'revoked'`,
  // Every stage is listed only because the index on expiry starts with that column.
  expired: sql<boolean>`k.status <> 'revoked' and k.expiry_stage in ('ahead', 'soon', 'passed') and ${isExpired}`,
};

export const keyStatus = sql<
  keyof typeof hasStatus
>`case when ${hasStatus.expired} then 'expired' else k.status end`;

/** Active, or disabled and so able to be. */
export const isUsable = sql<boolean>`k.status <> 'revoked' and ${notExpired}`;

/** A current key holds its name and takes up its owner's allowance. */
export const isCurrent = sql<boolean>`${isUsable} and k.rotated_to is null`;
