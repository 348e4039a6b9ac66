import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { difference, recordChange } from '../actors/record-change';
import { invalid } from '../base/errors';
import { nameField, patchOf } from '../input/fields';
import { metadataField } from '../input/metadata';
import { assertMayChangeOwners, lockManagedOwner, findOwner } from './owners';
import { ownerObject, type OwnerObject, readOwner } from './read';

const updateOwnerRequest = patchOf({
  label: nameField.optional(),
  enabled: z.boolean().optional().describe("A disabled owner's keys are refused, and it can make none"),
  metadata: metadataField.optional(),
});

export type UpdateOwnerRequest = z.output<typeof updateOwnerRequest>;

function updateOwner(actor: Actor, named: string, patch: UpdateOwnerRequest): Promise<OwnerObject> {
  return actAs(actor, async (db) => {
    const { id, type } = await findOwner(db, actor, named);
    assertMayChangeOwners(actor, 'change an owner');
    if (patch.label !== undefined && type === 'user') {
      throw invalid('label', "cannot be set for a user, whose label is their account's email");
    }
    await lockManagedOwner(db, actor, 'keys', id);
    const { label, enabled, metadata } = await readOwner(db, id);
    const before = { label, enabled, metadata };
    const after = { ...before, ...patch };
    const changes = difference(before, after);
    if (Object.keys(changes).length > 0) {
      await db
        .updateTable('eco_identities')
        .set({ ...after, metadata: JSON.stringify(after.metadata) })
        .where('eco_id', '=', id)
        .execute();
      await recordChange(db, actor, { action: 'OWNER_UPDATED', ownerId: id, changes });
    }
    return readOwner(db, id);
  });
}

export const updateOwnerOperation = operation({
  method: 'PATCH',
  path: '/owners/{owner}',
  summary: 'Rename, disable or enable an owner (admins)',
  scope: 'keys.write',
  body: updateOwnerRequest,
  response: ownerObject,
  run: ({ actor, params, body }) => updateOwner(actor, params.owner, body),
});
