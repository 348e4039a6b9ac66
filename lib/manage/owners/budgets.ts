import { sql } from 'kysely';
import { z } from 'zod';
import { actAs } from '../actors/actor';
import { assertAsExpected, expectedField } from '../actors/expected';
import { operation } from '../actors/operation';
import { difference, recordChange } from '../actors/record-change';
import { FIXED_METERS, unknownName } from '../../platform/base/declared';
import { invalid } from '../../platform/base/errors';
import { budgetsField, limitObject } from '../../verdict/limits/fields';
import { lockManagedOwner } from './owners';
import { allowanceOf } from './plan-of';
import { ownerDetailObject, readOwnerDetail } from './read';

export const setBudgetsOperation = operation({
  method: 'PUT',
  path: '/owners/{owner}/budgets',
  summary: 'Replace the budgets that an owner sets itself',
  scope: null,
  body: z.object({
    budgets: budgetsField.describe('They count what credits pay for too'),
    expected: expectedField({ budgets: z.array(limitObject) }),
  }),
  response: ownerDetailObject,
  async run({ actor, params, body: { budgets, expected } }) {
    const { declared } = actor.instance;
    const meters = budgets.map(({ meter }) => meter);
    // A budget on a misspelt meter would never refuse anything.
    const problem = declared && unknownName('meter', meters, [...FIXED_METERS, ...declared.meters]);
    if (problem) throw invalid('budgets', problem);
    return actAs(actor, async (db) => {
      const { id } = await lockManagedOwner(db, actor, 'keys', params.owner);
      const before = { budgets: (await allowanceOf(db, id)).budgets };
      assertAsExpected(expected, before, { budgets });
      const changes = difference(before, { budgets });
      if (changes.budgets) {
        await recordChange(db, actor, { action: 'OWNER_UPDATED', ownerId: id, changes });
        await sql`select eco_private.set_budgets(${id}, ${JSON.stringify(budgets)})`.execute(db);
      }
      return readOwnerDetail(db, actor, id);
    });
  },
});
