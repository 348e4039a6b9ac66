import { createHash } from 'node:crypto';
import { sql } from 'kysely';
import type { Actor } from '../actors/actor';
import { recordChange } from '../actors/record-change';
import { DAY_MS } from '../base/time';
import { type Db, valueOf } from '../db/database';
import { addCredits } from '../plans/credits';
import type { Purchase } from './read-customer';

/** A hash, so that it can outlive an erasure. */
const markOf = ({ id }: Purchase) => createHash('sha256').update(id).digest('base64url');

async function grant(db: Db, actor: Actor, ownerId: string, purchase: Purchase): Promise<void> {
  const { id, meter, amount, expires_in_days: days } = purchase;
  const now = days && (await valueOf(db, sql<Date>`eco_private.clock()`));
  const expires_at = now ? new Date(now.getTime() + days * DAY_MS) : undefined;
  await addCredits(db, actor, ownerId, { meter, amount, idempotency_key: id, expires_at }, markOf(purchase));
}

async function takeBack(db: Db, actor: Actor, purchase: Purchase): Promise<void> {
  const idempotency_key = `${purchase.id}:refund`;
  const { rows } = await sql<{ owner_id: string; amount: string }>`
    select * from eco_private.take_back(${markOf(purchase)}, ${idempotency_key}, ${actor.label})`.execute(db);
  for (const { owner_id: ownerId, amount } of rows.filter((row) => row.amount !== '0')) {
    const changes = { meter: purchase.meter, amount: Number(amount), idempotency_key };
    await recordChange(db, actor, { action: 'CREDITS_CHANGED', ownerId, changes });
  }
}

/** Grants what has been bought and not granted, and takes back what is left of what has been refunded. */
export async function applyPurchases(db: Db, actor: Actor, ownerId: string, purchases: Purchase[]) {
  if (purchases.length === 0) return;
  const { rows } = await sql<{ purchase: string; ended: boolean }>`
    select * from eco_private.granted_purchases(${purchases.map(markOf)})`.execute(db);
  // In the order in which requests lock the counters.
  for (const purchase of purchases.toSorted((one, other) => (one.meter < other.meter ? -1 : 1))) {
    const granted = rows.find((row) => row.purchase === markOf(purchase));
    if (!granted && !purchase.refunded) await grant(db, actor, ownerId, purchase);
    if (granted && !granted.ended && purchase.refunded) await takeBack(db, actor, purchase);
  }
}
