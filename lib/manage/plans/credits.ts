import { type Selectable, sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { conflict, invalid } from '../../platform/base/errors';
import { type Db, privilegedDb, valueOf } from '../../platform/db/database';
import { sqlState } from '../../platform/db/failures';
import { nextCursorField, pageFields, readPage } from '../../platform/db/paging';
import { present } from '../../platform/db/present';
import type { DB } from '../../platform/db/schema.generated';
import { lineOfText, timeField, timeText, wholeNumber } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';
import { meterField } from '../../verdict/limits/fields';
import { counterName } from '../../verdict/limits/terms';
import { readCreditGrants } from '../owners/balances';
import { assertExists, assertMayChangeOwners, findOwner, requireAdmin } from '../owners/owners';

const CHECK_VIOLATION = '23514';
const INVALID_PARAMETER = '22023';

const addCreditsRequest = z.object({
  meter: meterField,
  amount: wholeNumber(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER)
    .refine((amount) => amount !== 0, 'must not be 0')
    .describe('A negative amount takes credits away, down to 0'),
  idempotency_key: lineOfText(1, 255).describe(
    "Such as the payment's id. For one owner, each is acted on once",
  ),
  expires_at: timeField('end').nullish().describe('Those that expire first are spent first'),
});

const entryObject = z
  .object({
    id: z.string(),
    kind: z
      .enum(['adjustment', 'usage', 'expiry'])
      .describe("An admin's, an hour's spending less its refunds, or what was left of a grant"),
    meter: z.string(),
    amount: z.int().describe('What it did to the balance'),
    idempotency_key: z.string().nullable(),
    created_by: z.string().nullable(),
    created_at: timeText,
    expires_at: timeText.nullable(),
  })
  .meta({ id: 'CreditEntry' });

const ledgerRequest = z.object({ meter: meterField.optional(), ...pageFields('uuid') });
const ledgerObject = z.object({ entries: z.array(entryObject), next_cursor: nextCursorField });

export type CreditEntry = z.infer<typeof entryObject>;
export type Ledger = z.infer<typeof ledgerObject>;

const toEntry = (row: Selectable<DB['eco_credit_entries']>): CreditEntry =>
  present(entryObject, {
    ...row,
    kind: row.hour ? 'usage' : 'adjustment',
    amount: Number(row.amount),
    ...(row.expired && { kind: 'expiry', idempotency_key: null }),
  });

function explain(error: unknown): never {
  if (sqlState(error) === INVALID_PARAMETER) throw invalid('expires_at', 'must be in the future');
  throw sqlState(error) === CHECK_VIOLATION
    ? invalid('amount', `would take the balance past ${Number.MAX_SAFE_INTEGER}`)
    : error;
}

async function amountEntered(db: Db, ownerId: string, idempotencyKey: string): Promise<number> {
  const { amount } = await db
    .selectFrom('eco_credit_entries')
    .select('amount')
    .where('owner_id', '=', ownerId)
    .where('idempotency_key', '=', idempotencyKey)
    .executeTakeFirstOrThrow();
  return Number(amount);
}

/** Says whether it did. A `purchase` can be granted once, and taken back. */
export async function addCredits(
  db: Db,
  actor: Actor,
  ownerId: string,
  changes: z.output<typeof addCreditsRequest>,
  purchase: string | null = null,
): Promise<boolean> {
  const { meter, amount, idempotency_key, expires_at = null } = changes;
  const values = sql.join([ownerId, meter, amount, idempotency_key, actor.label, expires_at, purchase]);
  const added = await valueOf(db, sql<boolean>`eco_private.add_credits(${values})`).catch(explain);
  if (!added) return false;
  // A balance stops at 0, so less may have been taken away than was asked.
  const applied = amount > 0 ? amount : await amountEntered(db, ownerId, idempotency_key);
  const recorded = { ...changes, ...(applied !== amount && { amount: applied, requested: amount }) };
  await recordChange(db, actor, { action: 'CREDITS_CHANGED', ownerId, changes: recorded });
  return true;
}

/** Enters expired credits in the ledger for owners who neither spend nor look. */
export async function expireCredits(instance: Instance): Promise<void> {
  const expire = sql`select eco_private.expire_credits(lineage_id, eco_private.clock()) is null from (
    select lineage_id from public.eco_quota_usage where credits_expire_at <= (select eco_private.clock())
    limit 100 for update skip locked
  ) due`;
  while ((await expire.execute(privilegedDb(instance))).rows.length > 0);
}

export const addCreditsOperation = operation({
  method: 'POST',
  path: '/owners/{owner}/credits',
  summary: 'Add or take away credits, once (admins)',
  scope: 'keys.write',
  body: addCreditsRequest,
  response: z.object({ ...entryObject.shape, balance: z.int() }),
  async run({ actor, params, body }) {
    const { meter, amount, idempotency_key, expires_at } = body;
    if (amount < 0 && expires_at) throw invalid('expires_at', 'cannot be set when credits are taken away');
    // The owner's requests wait for this transaction, so all that it need not do comes after it.
    const ownerId = await actAs(actor, async (db) => {
      const { id } = assertExists(await findOwner(db, actor, params.owner));
      assertMayChangeOwners(actor, 'change credits');
      await addCredits(db, actor, id, body);
      return id;
    });
    const credits = sql<string>`(select credits from public.eco_quota_usage where lineage_id = ${counterName(ownerId, meter)})`;
    const { balance, ...entry } = await actAs(actor, (db) =>
      db
        .selectFrom('eco_credit_entries')
        .selectAll()
        .select(credits.as('balance'))
        .where('owner_id', '=', ownerId)
        .where('idempotency_key', '=', idempotency_key)
        .executeTakeFirstOrThrow(),
    );
    const sameExpiry = entry.expires_at?.getTime() === expires_at?.getTime();
    if (entry.meter !== meter || Number(entry.requested) !== amount || !sameExpiry) {
      const until = entry.expires_at ? ` until ${entry.expires_at.toISOString()}` : '';
      throw conflict(
        'IDEMPOTENCY_CONFLICT',
        `This idempotency_key was already used, for ${entry.requested} ${entry.meter}${until}`,
      );
    }
    return { ...toEntry(entry), balance: Number(balance) };
  },
});

export const listCreditsOperation = operation({
  method: 'GET',
  path: '/owners/{owner}/credits',
  summary: "Read an owner's ledger of credits (admins)",
  scope: 'keys.read',
  query: ledgerRequest,
  response: ledgerObject,
  run: ({ actor, params, query: request }) =>
    actAs(actor, async (db) => {
      const { id } = await findOwner(db, actor, params.owner);
      requireAdmin(actor, 'read the ledger');
      await readCreditGrants(db, id);
      let query = db.selectFrom('eco_credit_entries as e').selectAll().where('e.owner_id', '=', id);
      if (request.meter) query = query.where('e.meter', '=', request.meter);
      const { rows, next_cursor } = await readPage(query, 'e', request);
      return { entries: rows.map(toEntry), next_cursor };
    }),
});
