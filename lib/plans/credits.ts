import { type Selectable, sql } from 'kysely';
import { z } from 'zod';
import { actAs } from '../actors/actor';
import { operation } from '../actors/operation';
import { recordChange } from '../actors/record-change';
import { conflict, invalid } from '../base/errors';
import { valueOf } from '../db/database';
import { sqlState } from '../db/failures';
import { nextCursorField, pageFields, readPage } from '../db/paging';
import { present } from '../db/present';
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

const toEntry = (row: Selectable<DB['eco_credit_entries']>): CreditEntry =>
  present(entryObject, { ...row, kind: row.hour ? 'usage' : 'adjustment', amount: Number(row.amount) });

function explainOverflow(error: unknown): never {
  throw sqlState(error) === CHECK_VIOLATION
    ? invalid('amount', `would take the balance past ${Number.MAX_SAFE_INTEGER}`)
    : error;
}

export const addCreditsOperation = operation({
  method: 'POST',
  path: '/owners/{owner}/credits',
  summary: 'Add or take away credits, once (admins)',
  scope: 'keys.write',
  body: addCreditsRequest,
  response: z.object({ ...entryObject.shape, balance: z.int() }),
  async run({ actor, params, body }) {
    const { meter, amount, idempotency_key } = body;
    // The owner's requests wait for this transaction, so all that it need not do comes after it.
    const ownerId = await actAs(actor, async (db) => {
      const { id } = assertExists(await findOwner(db, actor, params.owner));
      assertMayChangeOwners(actor, 'change credits');
      const adding = sql<boolean>`eco_private.add_credits(${id}, ${meter}, ${amount}, ${idempotency_key}, ${actor.label})`;
      const added = await valueOf(db, adding).catch(explainOverflow);
      if (added) await recordChange(db, actor, { action: 'CREDITS_CHANGED', ownerId: id, changes: body });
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
    if (entry.meter !== meter || Number(entry.requested) !== amount) {
      throw conflict(
        'IDEMPOTENCY_CONFLICT',
        `This idempotency_key was already used, for ${entry.requested} ${entry.meter}`,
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
      let query = db.selectFrom('eco_credit_entries as e').selectAll().where('e.owner_id', '=', id);
      if (request.meter) query = query.where('e.meter', '=', request.meter);
      const { rows, next_cursor } = await readPage(query, 'e', request);
      return { entries: rows.map(toEntry), next_cursor };
    }),
});
