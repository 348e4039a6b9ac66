import { createHash } from 'node:crypto';
import { sql } from 'kysely';
import { actAs, type Actor, operator } from '../manage/actors/actor';
import { NexusError } from '../platform/base/errors';
import { readOwnerName, whyNoOwner } from '../platform/base/owner-names';
import type { Db } from '../platform/db/database';
import { excerpt } from '../platform/input/fields';
import { bearersOf } from '../manage/owners/erase';
import { assertExists, findKnownOwner, findOwner, lockOwners } from '../manage/owners/owners';
import { lockPlans } from '../manage/owners/plan-of';
import { readOwner } from '../manage/owners/read';
import { changeOwner } from '../manage/owners/update';
import type { Billing } from './options';
import { applyPurchases } from './packs';
import { readCustomer, type Reading } from './read-customer';
import { chooseSubscription } from './subscriptions';

const MAX_READINGS = 5;

/** The owner's id, or why the name that the app gave is nobody's. */
async function findNamed(actor: Actor, { owner, subscriptions }: Reading) {
  if (owner === null) return {};
  const subscribed = subscriptions.length > 0;
  const name = readOwnerName(owner);
  if (!name) throw new TypeError(`stripeBilling: what owner returns ${whyNoOwner(owner)}`);
  return actAs(actor, async (db) => {
    // The events of closing an account must not bring its tenant back.
    const bearers = await bearersOf(db, actor.instance, name);
    if (!subscribed && bearers.length > 0 && bearers.every(({ deleted }) => deleted)) return {};
    return { id: assertExists(await findOwner(db, actor, owner)).id };
  }).catch((error: unknown) => {
    if (!(error instanceof NexusError && error.status === 404)) throw error;
    return subscribed ? { problem: `It pays for ${excerpt(owner)}, and there is no such owner` } : {};
  });
}

async function planExists(db: Db, name: string): Promise<boolean> {
  await lockPlans(db, 'to assign');
  return (await db.selectFrom('eco_plans').select('name').where('name', '=', name).execute()).length > 0;
}

/** A row that an older release stored has no `add_ons`, and any subscription kept its plan. */
const keepsPlan = sql<boolean>`subscribed_at is not null
  and (plan is not null or plan_subscription is not null or add_ons is null)`;

/** Gives an owner the plan and anchor of its customers as last read. An app may have made it more than one. */
async function follow(db: Db, actor: Actor, ownerId: string, meters: string[]): Promise<void> {
  if ((await findKnownOwner(db, ownerId)).deleted) return;
  const billed = await db
    .selectFrom('eco_billed_owners')
    .select(['plan', 'customer_id'])
    .where('owner_id', '=', ownerId)
    .executeTakeFirst();
  const customer = await db
    .selectFrom('eco_billing_customers')
    .selectAll()
    .where('owner_id', '=', ownerId)
    .select(keepsPlan.as('keeps_plan'))
    .orderBy(sql`plan is null, keeps_plan desc, subscribed_at desc nulls last, deleted_at is not null`)
    .orderBy(sql`id is distinct from ${billed?.customer_id ?? null}, id`)
    .executeTakeFirst();

  const plan = customer?.keeps_plan ? (customer.plan ?? billed?.plan ?? null) : null;
  const link = { customer_id: customer?.id ?? null, plan };
  if (billed) await db.updateTable('eco_billed_owners').set(link).where('owner_id', '=', ownerId).execute();
  else {
    const row = { ...link, owner_id: ownerId, meters, since: sql<Date>`null` };
    await db.insertInto('eco_billed_owners').values(row).execute();
  }

  const lapsed = !plan && billed?.plan && billed.plan === (await readOwner(db, ownerId)).assigned_plan;
  await changeOwner(db, actor, ownerId, {
    ...(customer?.plan && (await planExists(db, customer.plan)) && { plan: customer.plan }),
    ...(lapsed && { plan: null }),
    ...(customer?.anchor && { billing_anchor: customer.anchor.toISOString() }),
  });
}

const timeOf = (seconds: number | undefined) => (seconds === undefined ? null : new Date(seconds * 1000));

/** Reads a customer, and stores that unless another reading has been stored meanwhile. */
async function syncOnce(billing: Billing, actor: Actor, id: string): Promise<boolean> {
  const before = await actAs(actor, (db) =>
    db.selectFrom('eco_billing_customers').selectAll().where('id', '=', id).executeTakeFirst(),
  );
  const reading = await readCustomer(billing, id);
  const { deleted, subscriptions, purchases } = reading;
  const { subscription, ...source } = chooseSubscription(subscriptions, before);
  const found: { id?: string | null | undefined; problem?: string } = deleted
    ? { id: before?.owner_id }
    : await findNamed(actor, reading);
  const wanted = subscription?.plan ?? null;

  const { stored, missing } = await actAs(actor, async (db) => {
    const missing = wanted !== null && !(await planExists(db, wanted));
    const problems = [
      found.problem,
      missing && `Its plan, ${wanted}, does not exist`,
      ...subscriptions.flatMap((each) => each.problems),
    ];
    const row = {
      ...source,
      owner_id: found.id ?? null,
      digest: createHash('sha256')
        .update(JSON.stringify([reading, source]))
        .digest('base64url'),
      subscribed_at: timeOf(subscription?.created),
      anchor: timeOf(subscription?.anchor),
      plan: missing ? null : wanted,
      deleted_at: deleted ? (before?.deleted_at ?? sql<Date>`eco_private.clock()`) : null,
      problem: problems.filter(Boolean).join('. ') || null,
    };
    // An equal reading need not be taken again. It still counts, so that an older one in flight is.
    const stored = await db
      .insertInto('eco_billing_customers')
      .values({ ...row, id, version: 1 })
      .onConflict((conflict) =>
        conflict
          .column('id')
          .doUpdateSet({ ...row, version: sql<number>`eco_billing_customers.version + 1` })
          .where((is) =>
            is('eco_billing_customers.version', '=', before?.version ?? 0).or(
              'eco_billing_customers.digest',
              '=',
              row.digest,
            ),
          ),
      )
      .returning('id')
      .executeTakeFirst();
    if (!stored) return { stored, missing };

    const owners = [...new Set([before?.owner_id, found.id])].filter((owner) => owner != null).sort();
    for (const owner of owners) await lockOwners(db, 'keys', owner);
    for (const owner of owners) await follow(db, actor, owner, [...billing.meters.keys()]);
    if (found.id) await applyPurchases(db, actor, found.id, purchases);
    return { stored, missing };
  });
  // Thrown, so that Stripe sends the event again, by when the plan may have been pushed.
  if (stored && missing) throw new Error(`stripeBilling: there is no plan ${wanted}. Run "nexus-keys push"`);
  return stored !== undefined;
}

/** Makes an owner's plan, months and credit packs what Stripe has now. No transaction is open while Stripe is asked. */
export async function syncCustomer(billing: Billing, id: string): Promise<void> {
  if (typeof id !== 'string' || id === '') throw new TypeError("billing.sync takes a Stripe customer's id");
  const actor = operator(billing.instance, 'stripe');
  for (let nth = 0; nth < MAX_READINGS; nth++) if (await syncOnce(billing, actor, id)) return;
  throw new Error(`The customer ${id} kept changing while it was read`);
}
