import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import type { Limit } from '../../platform/base/limits';
import type { OwnerType } from '../../platform/base/verdicts';
import type { Db } from '../../platform/db/database';
import { present } from '../../platform/db/present';
import { timeText } from '../../platform/input/fields';
import { limitObject } from '../../verdict/limits/fields';
import { balanceObject, balancesOf, readCounters, readCreditGrants } from './balances';
import { unfinishedErasures } from './finish-erasures';
import { adminlessObject, lastAdminOf } from './last-admin';
import { assertExists, findOwner, ownerTypeField } from './owners';
import { allowanceOf, planName } from './plan-of';

export const ownerSummary = z.object({
  id: z.string(),
  type: ownerTypeField,
  label: z.string(),
  external_id: z.string().nullable().describe("The app's own id for a tenant"),
});

export const ownerObject = ownerSummary
  .extend({
    enabled: z.boolean(),
    metadata: z.record(z.string(), z.unknown()),
    created_at: timeText,
    deleted_at: timeText.nullable(),
    erased_at: timeText.nullable().describe('When its erasure began'),
    plan: z.string().nullable().describe('Its own, or else the default'),
    assigned_plan: z.string().nullable().describe('Null if it follows the default'),
    own_limits: z.array(limitObject).describe("Those that replace or add to the plan's"),
    billing_anchor: timeText.nullable(),
  })
  .meta({ id: 'Owner' });
export type OwnerObject = z.infer<typeof ownerObject>;

export const ownerDetailObject = ownerObject
  .extend({
    limits: z.array(balanceObject),
    credits: z.record(z.string(), z.int()).describe('The balance of each meter that has ever had credits'),
    credit_grants: z
      .array(z.object({ meter: z.string(), remaining: z.int(), expires_at: timeText.nullable() }))
      .describe('What those balances are made of, in the order of spending'),
    budgets: z.array(balanceObject),
    month: z.object({
      starts_at: timeText,
      ends_at: timeText,
      used: z
        .record(z.string(), z.int())
        .describe('For each meter that is counted, with what credits paid for'),
    }),
    billing_problems: z
      .array(z.string())
      .optional()
      .describe('For admins: what stops Stripe from being right'),
    last_admin_of: z
      .array(adminlessObject)
      .optional()
      .describe('For admins, of a user: what would have no admin without them'),
    erasure_unfinished: z
      .boolean()
      .optional()
      .describe('For admins, of an erased owner: whether some of its data has yet to go'),
  })
  .meta({ id: 'OwnerDetail' });
export type OwnerDetail = z.infer<typeof ownerDetailObject>;

export const selectOwners = (db: Db) =>
  db
    .selectFrom(db.selectFrom('eco_identities').selectAll().select('eco_id as id').as('o'))
    .select(['o.id', 'o.type', 'o.external_id', 'o.enabled', 'o.created_at', 'o.billing_anchor'])
    .select(['o.deleted_at', 'o.erased_at'])
    .select(sql<OwnerObject['metadata']>`o.metadata`.as('metadata'))
    .select(['o.plan as assigned_plan', planName.as('plan'), sql<Limit[]>`o.limits`.as('own_limits')])
    .select(sql<string>`eco_private.present_label(o.user_id, o.label)`.as('label'))
    .$narrowType<{ type: OwnerType }>();

export const readOwner = async (db: Db, id: string) =>
  present(ownerObject, await selectOwners(db).where('o.id', '=', id).executeTakeFirstOrThrow());

export async function readOwnerDetail(db: Db, { instance, admin }: Actor, id: string): Promise<OwnerDetail> {
  const owner = await readOwner(db, id);
  const { limits, budgets } = await allowanceOf(db, id);
  const credit_grants = await readCreditGrants(db, id);
  const counters = await readCounters(db, id, owner.billing_anchor);
  const { rows } = await sql<{ credited: string[]; problems: string[] }>`
    select array(select problem from eco_private.billing_problems(${id})) as problems, array(
      select meter from unnest(${[...counters.byMeter.keys()]}::text[]) meter where (
        select true from public.eco_credit_entries e where e.owner_id = ${id} and e.meter = meter.meter limit 1
      )
    ) as credited`.execute(db);
  const [{ credited, problems }] = rows as [(typeof rows)[0]];
  const balances = (holder: 'owner' | 'budget', of: Limit[]) =>
    balancesOf(instance, { holder, holderId: id, ownerId: id }, of, counters);
  return {
    ...owner,
    limits: await balances('owner', limits),
    credits: Object.fromEntries(credited.map((meter) => [meter, counters.byMeter.get(meter)?.credits ?? 0])),
    credit_grants,
    budgets: await balances('budget', budgets),
    month: {
      starts_at: new Date(counters.monthStart).toISOString(),
      ends_at: new Date(counters.monthEnd).toISOString(),
      used: Object.fromEntries([...counters.byMeter].map(([meter, { monthTotal }]) => [meter, monthTotal])),
    },
    ...(admin && { billing_problems: problems }),
  };
}

/** What an admin should know before an erasure, or after it. */
async function erasureFacts(
  { instance }: Actor,
  { id, type, erased_at }: OwnerObject,
): Promise<Partial<OwnerDetail>> {
  if (erased_at) return { erasure_unfinished: (await unfinishedErasures(instance)).includes(id) };
  return type === 'user' ? { last_admin_of: await lastAdminOf(instance, id) } : {};
}

export const getOwnerOperation = operation({
  method: 'GET',
  path: '/owners/{owner}',
  summary: 'Read an owner, with what is left of its limits and credits',
  scope: 'keys.read',
  query: z.object({
    include: z.enum(['deleted']).optional().describe('Finds a deleted or erased owner too, by its id'),
  }),
  response: ownerDetailObject,
  async run({ actor, params, query }) {
    const detail = await actAs(actor, async (db) => {
      const owner = await findOwner(db, actor, params.owner);
      if (!query.include) assertExists(owner);
      return readOwnerDetail(db, actor, owner.id);
    });
    return actor.admin ? { ...detail, ...(await erasureFacts(actor, detail)) } : detail;
  },
});
