import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { assertAsExpected, changedMeanwhile, expectedField } from '../actors/expected';
import { messageObject, operation } from '../actors/operation';
import { difference, recordChange } from '../actors/record-change';
import { conflict, notFound } from '../../platform/base/errors';
import { SYSTEM_ID } from '../../platform/base/ids';
import type { Limit } from '../../platform/base/limits';
import type { Db } from '../../platform/db/database';
import { nextCursorField } from '../../platform/db/paging';
import { pageOfShortList, shortListRequest } from '../../platform/http/short-list';
import { parseFields, wholeNumber } from '../../platform/input/fields';
import { limitObject, limitsField } from '../../verdict/limits/fields';
import { assertMayChangeOwners, requireAdmin } from '../owners/owners';
import { lockPlans } from '../owners/plan-of';
import { inConfigField, marked, pickScopes, readScopeCatalogue } from '../scopes/catalogue';

export const planNameField = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.:-]{0,63}$/,
    'must be 1 to 64 letters, digits and _ . : -, starting with a letter or digit',
  );

const planPath = z.object({ name: planNameField });

export const putPlanRequest = z.object({
  limits: limitsField,
  scopes: z
    .array(z.string())
    .max(1000, 'must have at most 1,000 scopes')
    .transform((scopes) => [...new Set(scopes)])
    .nullable()
    .default(null)
    .describe("All that its owners' keys may use. Null is no cap"),
  max_keys: wholeNumber(0, 10_000_000).nullable().default(null).describe('Null leaves the usual allowance'),
  default: z.boolean().default(false).describe('Binds every owner that has no plan, but not the system'),
});

const planObject = z
  .object({
    name: z.string(),
    limits: z.array(limitObject),
    scopes: z.array(z.string()).nullable(),
    max_keys: z.int().nullable(),
    default: z.boolean(),
    in_config: inConfigField,
  })
  .meta({ id: 'Plan' });

export type Plan = z.infer<typeof planObject>;

const readPlans = (db: Db): Promise<Plan[]> =>
  db
    .selectFrom('eco_plans')
    .select([
      'name',
      sql<Limit[]>`limits`.as('limits'),
      'scopes',
      'max_keys',
      'is_default as default',
      'in_config',
    ])
    .orderBy('name')
    .execute()
    .then((rows) => rows.map(marked));

const expectedPlanField = expectedField(planObject.omit({ name: true, in_config: true }).shape)
  .nullable()
  .describe(
    'Fields as you last read them, or null for a new plan. If that is no longer so, the answer is 409',
  );

type ExpectedPlan = z.output<typeof expectedPlanField>;

function assertPlanAsExpected(expected: ExpectedPlan, present: Plan | undefined, wanted: Plan): void {
  if (expected === null && present)
    throw conflict('DUPLICATE_NAME', `The plan ${wanted.name} already exists`);
  if (!expected) return;
  if (!present) throw changedMeanwhile('Someone has deleted the plan');
  assertAsExpected(expected, present, wanted);
}

export async function putPlan(db: Db, actor: Actor, given: Plan, expected?: ExpectedPlan): Promise<Plan> {
  await lockPlans(db, 'to change');
  const plans = await readPlans(db);
  const before = plans.find(({ name }) => name === given.name);
  assertPlanAsExpected(expected, before, given);
  // Only new ones are checked, since an older release lets a scope be removed while a plan lists it.
  const addedScopes = given.scopes?.filter((scope) => !before?.scopes?.includes(scope));
  pickScopes(actor, await readScopeCatalogue(db), addedScopes ?? []);
  const plan = marked({ ...given, in_config: before?.in_config });
  const changed = before && difference(before, plan);
  if (changed && Object.keys(changed).length === 0) return plan;

  const replaced = plan.default ? plans.find((other) => other.default && other !== before)?.name : undefined;
  if (replaced)
    await db.updateTable('eco_plans').set({ is_default: false }).where('name', '=', replaced).execute();
  const { name, scopes, max_keys } = plan;
  const columns = { limits: JSON.stringify(plan.limits), scopes, max_keys, is_default: plan.default };
  await db
    .insertInto('eco_plans')
    .values({ name, ...columns })
    .onConflict((existing) => existing.column('name').doUpdateSet(columns))
    .execute();
  const changes = { ...(changed ? { name, ...changed } : plan), former_default: replaced };
  const action = before ? 'PLAN_UPDATED' : 'PLAN_CREATED';
  await recordChange(db, actor, { action, ownerId: SYSTEM_ID, changes });
  return plan;
}

export async function deletePlan(db: Db, actor: Actor, name: string) {
  await lockPlans(db, 'to change');
  const plan = (await readPlans(db)).find((each) => each.name === name);
  if (!plan) throw notFound('Plan');
  // Or every owner who has no plan would silently lose all limits.
  if (plan.default)
    throw conflict('PLAN_IN_USE', `The plan ${name} is the default. Save it with default false first`);
  const holder = await db
    .selectFrom('eco_identities')
    .select('eco_id')
    .where('plan', '=', name)
    .limit(1)
    .executeTakeFirst();
  if (holder)
    throw conflict(
      'PLAN_IN_USE',
      `Owners still have the plan ${name}, such as ${holder.eco_id}. Move them first`,
    );
  await db.deleteFrom('eco_plans').where('name', '=', name).execute();
  await recordChange(db, actor, { action: 'PLAN_DELETED', ownerId: SYSTEM_ID, changes: plan });
  return { message: 'Plan deleted' };
}

export const listPlansOperation = operation({
  method: 'GET',
  path: '/plans',
  summary: 'List the plans (admins)',
  scope: 'keys.read',
  query: shortListRequest,
  response: z.object({ plans: z.array(planObject), next_cursor: nextCursorField }),
  async run({ actor, query }) {
    requireAdmin(actor, 'list plans');
    return pageOfShortList('plans', await actAs(actor, readPlans), query);
  },
});

export const putPlanOperation = operation({
  method: 'PUT',
  path: '/plans/{name}',
  summary: 'Create or replace a plan (admins)',
  scope: 'keys.write',
  body: putPlanRequest.extend({ expected: expectedPlanField }),
  response: planObject,
  run({ actor, params, body: { expected, ...fields } }) {
    const plan = { ...parseFields(planPath, Object.entries(params)), ...fields };
    assertMayChangeOwners(actor, 'edit plans');
    return actAs(actor, (db) => putPlan(db, actor, plan, expected));
  },
});

export const deletePlanOperation = operation({
  method: 'DELETE',
  path: '/plans/{name}',
  summary: 'Delete a plan that is not in use (admins)',
  scope: 'keys.write',
  response: messageObject,
  run({ actor, params: { name } }) {
    assertMayChangeOwners(actor, 'edit plans');
    return actAs(actor, (db) => deletePlan(db, actor, name));
  },
});
