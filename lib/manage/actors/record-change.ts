import { isDeepStrictEqual } from 'node:util';
import type { Actor } from './actor';
import type { Db } from '../../platform/db/database';
import type { ChangeAction } from './audit-actions';

interface Change {
  action: ChangeAction;
  ownerId: string;
  key?: { id: string; redacted_key: string };
  changes: object;
}

/** What each field of `before` that `after` changes was, and what it became. */
export function difference(before: Record<string, unknown>, after: Record<string, unknown>) {
  const changed = Object.keys(before).filter((field) => !isDeepStrictEqual(before[field], after[field]));
  return Object.fromEntries(changed.map((field) => [field, { from: before[field], to: after[field] }]));
}

/** Adds an event to the audit trail. `db` must be the transaction that makes the change. */
export async function recordChange(
  db: Db,
  actor: Actor,
  { action, ownerId, key, changes }: Change,
): Promise<void> {
  await db
    .insertInto('eco_audit_events')
    .values({
      action,
      owner_id: ownerId,
      key_id: key?.id,
      redacted_key: key?.redacted_key,
      user_email: actor.email,
      actor_key_id: actor.key?.id,
      source_ip: actor.ip,
      changes: JSON.stringify(changes),
    })
    .execute();
}
