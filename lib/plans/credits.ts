import { type Selectable, sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { conflict, invalid } from '../base/errors';
import { sqlState } from '../db/failures';
import { nextCursorField, pageFields, pageOf, splitPage } from '../db/paging';
import type { DB } from '../db/schema.generated';
import { lineOfText, timeText, wholeNumber } from '../input/fields';
import { meterField } from '../limits/fields';
import { counterName } from '../limits/terms';
import { assertExists, assertMayChangeOwners, findOwner, requireAdmin } from '../owners/owners';

const CHECK_VIOLATION = '23514';

const addCreditsRequest = z.object({
  meter: meterField,
  amount: wholeNumber(-Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER)
    .refine((amount) => amount !== 0, 'must not be 0')
    .describe('A negative amount takes credits away, down to 0'),
  idempotency_key: lineOfText(1, 255).describe(
    "Such as the payment's id. For one owner, each is acted on once",
  ),
});

const entryObject = z
  .object({
    id: z.string(),
    kind: z.enum(['adjustment', 'usage']).describe("An admin's, or an hour's spending less its refunds"),
    meter: z.string(),
    amount: z.int().describe('What it did to the balance'),
    idempotency_key: z.string().nullable(),
    created_by: z.string().nullable(),
    created_at: timeText,
  })
  .meta({ id: 'CreditEntry' });

const ledgerRequest = z.object({ meter: meterField.optional(), ...pageFields('uuid') });
const ledgerObject = z.object({ entries: z.array(entryObject), next_cursor: nextCursorField });

export type CreditEntry = z.infer<typeof entryObject>;
export type Ledger = z.infer<typeof ledgerObject>;

const toEntry = (row: Selectable<DB['eco_credit_entries']>): CreditEntry => ({
  id: row.id,
  kind: row.hour ? 'usage' : 'adjustment',
  meter: row.meter,
  amount: Number(row.amount),
  idempotency_key: row.idempotency_key,
  created_by: row.created_by,
  created_at: row.created_at.toISOString(),
});

function explainOverflow(error: unknown): never {
  throw sqlState(error) === CHECK_VIOLATION
    ? invalid('amount', `would take the balance past ${Number.MAX_SAFE_INTEGER}`)
    : error;
}

async function addCredits(actor: Actor, named: string, request: z.output<typeof addCreditsRequest>) {
  const { meter, amount, idempotency_key } = request;
  // The owner's requests wait for this transaction, so all that it need not do comes after it.
  const ownerId = await actAs(actor, async (db) => {
    const { id } = assertExists(await findOwner(db, actor, named));
    assertMayChangeOwners(actor, 'change credits');
    const adding = sql<boolean>`eco_private.add_credits(${id}, ${meter}, ${amount}, ${idempotency_key}, ${actor.label})`;
    const { added } = await db
      .selectNoFrom(adding.as('added'))
      .executeTakeFirstOrThrow()
      .catch(explainOverflow);
    if (added) await recordChange(db, actor, { action: 'CREDITS_CHANGED', ownerId: id, changes: request });
    return id;
  });
  const { balance, ...entry } = await actAs(actor, (db) =>
    db
      .selectFrom('eco_credit_entries')
      .selectAll()
      .select(
        sql<string>`(select credits from public.eco_quota_usage where lineage_id = ${counterName(ownerId, meter)})`.as(
          'balance',
        ),
      )
      .where('owner_id', '=', ownerId)
      .where('idempotency_key', '=', idempotency_key)
      .executeTakeFirstOrThrow(),
  );
  if (entry.meter !== meter || Number(entry.requested) !== amount) {
    throw conflict(
      'IDEMPOTENCY_CONFLICT',
      `This idempotency_key was already used, for ${entry.requested} ${entry.meter}`,
    );
  }
  return { ...toEntry(entry), balance: Number(balance) };
}

function readLedger(actor: Actor, named: string, request: z.output<typeof ledgerRequest>): Promise<Ledger> {
  return actAs(actor, async (db) => {
    const { id } = await findOwner(db, actor, named);
    requireAdmin(actor, 'read the ledger');
    let query = db.selectFrom('eco_credit_entries as e').selectAll().where('e.owner_id', '=', id);
    if (request.meter) query = query.where('e.meter', '=', request.meter);
    const { rows, next_cursor } = splitPage(await pageOf(query, 'e', request).execute(), request.limit);
    return { entries: rows.map(toEntry), next_cursor };
  });
}

export const addCreditsOperation = operation({
  method: 'POST',
  path: '/owners/{owner}/credits',
  summary: 'Add or take away credits, once (admins)',
  scope: 'keys.write',
  body: addCreditsRequest,
  response: z.object({ ...entryObject.shape, balance: z.int() }),
  run: ({ actor, params, body }) => addCredits(actor, params.owner, body),
});

export const listCreditsOperation = operation({
  method: 'GET',
  path: '/owners/{owner}/credits',
  summary: "Read an owner's ledger of credits (admins)",
  scope: 'keys.read',
  query: ledgerRequest,
  response: ledgerObject,
  run: ({ actor, params, query }) => readLedger(actor, params.owner, query),
});
