import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { assertAsExpected, expectedField } from '../actors/expected';
import { operation } from '../actors/operation';
import { difference, recordChange } from '../actors/record-change';
import { invalid } from '../../platform/base/errors';
import type { Db } from '../../platform/db/database';
import { excerpt, nameField, patchOf, timeField, timeText } from '../../platform/input/fields';
import { metadataField } from '../../platform/input/metadata';
import { limitObject, limitsField } from '../../verdict/limits/fields';
import { assertMayChangeOwners, findOwner, lockManagedOwner } from './owners';
import { lockPlans } from './plan-of';
import { ownerDetailObject, readOwner, readOwnerDetail } from './read';

const updateOwnerRequest = patchOf(
  {
    label: nameField.optional(),
    enabled: z.boolean().optional().describe("A disabled owner's keys are refused, and it can make none"),
    metadata: metadataField.optional(),
    plan: z.string().nullable().optional().describe('Null for the default plan, if there is one'),
    limits: limitsField.optional().describe("These replace the plan's of the same meter and per"),
    billing_anchor: timeField('start')
      .nullable()
      .optional()
      .describe("When its months start. Null for the calendar's"),
  },
  {
    expected: expectedField({
      label: z.string(),
      enabled: z.boolean(),
      metadata: metadataField,
      plan: z.string().nullable().describe('Its `assigned_plan`'),
      limits: z.array(limitObject).describe('Its `own_limits`'),
      billing_anchor: timeText.nullable(),
    }),
  },
);

async function assertPlanExists(db: Db, name: string): Promise<void> {
  await lockPlans(db, 'to assign');
  const rows = await db.selectFrom('eco_plans').select('name').orderBy('name').execute();
  const plans = rows.map((plan) => plan.name);
  if (plans.includes(name)) return;
  const choices =
    plans.length > 0 ? `The choices are: ${plans.slice(0, 50).join(', ')}` : 'There are none yet';
  throw invalid('plan', `is an unknown plan, "${excerpt(name)}". ${choices}`);
}

type Patch = Omit<z.output<typeof updateOwnerRequest>, 'billing_anchor' | 'expected'> & {
  billing_anchor?: string | null;
};

async function readEditable(db: Db, id: string) {
  const { label, enabled, metadata, assigned_plan, own_limits, billing_anchor } = await readOwner(db, id);
  return { label, enabled, metadata, plan: assigned_plan, limits: own_limits, billing_anchor };
}

/** Changes a locked owner, and records that, unless it is so already. */
export async function changeOwner(db: Db, actor: Actor, id: string, patch: Patch): Promise<void> {
  const before = await readEditable(db, id);
  const after = { ...before, ...patch };
  const changes = difference(before, after);
  if (Object.keys(changes).length === 0) return;
  await recordChange(db, actor, { action: 'OWNER_UPDATED', ownerId: id, changes });
  // Last, because a new anchor locks the owner's counters until the commit.
  await db
    .updateTable('eco_identities')
    .set({ ...after, metadata: JSON.stringify(after.metadata), limits: JSON.stringify(after.limits) })
    .where('eco_id', '=', id)
    .execute();
}

export const updateOwnerOperation = operation({
  method: 'PATCH',
  path: '/owners/{owner}',
  summary: "Set an owner's plan, limits or label, or disable it (admins)",
  scope: 'keys.write',
  body: updateOwnerRequest,
  response: ownerDetailObject,
  async run({ actor, params, body }) {
    const { billing_anchor: anchor, expected, ...rest } = body;
    const patch = { ...rest, ...(anchor !== undefined && { billing_anchor: anchor?.toISOString() ?? null }) };
    const ownerId = await actAs(actor, async (db) => {
      const { id, type } = await findOwner(db, actor, params.owner);
      assertMayChangeOwners(actor, 'change an owner');
      if (patch.label !== undefined && type === 'user') {
        throw invalid('label', "cannot be set for a user, whose label is their account's email");
      }
      await lockManagedOwner(db, actor, 'keys', id);
      if (expected) assertAsExpected(expected, await readEditable(db, id), patch);
      if (typeof patch.plan === 'string') await assertPlanExists(db, patch.plan);
      await changeOwner(db, actor, id, patch);
      return id;
    });
    return actAs(actor, (db) => readOwnerDetail(db, actor, ownerId));
  },
});
