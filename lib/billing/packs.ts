import { createHash } from 'node:crypto';
import { sql } from 'kysely';
import type { Actor } from '../manage/actors/actor';
import { recordChange } from '../manage/actors/record-change';
import { DAY_MS } from '../platform/base/time';
import { type Db, valueOf } from '../platform/db/database';
import { addCredits } from '../manage/plans/credits';
import type { Purchase, Purchases } from './read-purchases';

/** A hash, so that it can outlive an erasure. */
const markOf = (id: string) => createHash('sha256').update(id).digest('base64url');

async function grant(db: Db, actor: Actor, ownerId: string, purchase: Purchase): Promise<void> {
  const { id, meter, amount, expires_in_days: days } = purchase;
  const now = days && (await valueOf(db, sql<Date>`eco_private.clock()`));
  const expires_at = now ? new Date(now.getTime() + days * DAY_MS) : undefined;
  await addCredits(db, actor, ownerId, { meter, amount, idempotency_key: id, expires_at }, markOf(id));
}

async function takeBack(db: Db, actor: Actor, id: string, meter: string): Promise<void> {
  const idempotency_key = `${id}:refund`;
  const { rows } = await sql<{ owner_id: string; amount: string }>`
    select * from eco_private.take_back(${markOf(id)}, ${idempotency_key}, ${actor.label})`.execute(db);
  for (const { owner_id: ownerId, amount } of rows.filter((row) => row.amount !== '0')) {
    const changes = { meter, amount: Number(amount), idempotency_key };
    await recordChange(db, actor, { action: 'CREDITS_CHANGED', ownerId, changes });
  }
}

/** Grants what has been bought and not granted, and takes back what is left of what has been refunded. */
export async function applyPurchases(db: Db, actor: Actor, ownerId: string, { paid, refunded }: Purchases) {
  const marks = [...paid.map(({ id }) => id), ...refunded].map(markOf);
  if (marks.length === 0) return;
  const { rows } = await sql<{ purchase: string; ended: boolean; meter: string }>`
    select * from eco_private.granted_purchases(${marks})`.execute(db);
  const granted = new Map(rows.map((row) => [row.purchase, row]));

  const changes = paid
    .filter(({ id }) => !granted.has(markOf(id)))
    .map((purchase) => ({ meter: purchase.meter, make: () => grant(db, actor, ownerId, purchase) }));
  for (const id of refunded) {
    const held = granted.get(markOf(id));
    if (held && !held.ended)
      changes.push({ meter: held.meter, make: () => takeBack(db, actor, id, held.meter) });
  }
  // In the order in which requests lock the counters.
  for (const { make } of changes.sort((one, other) => (one.meter < other.meter ? -1 : 1))) await make();
}
