import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { assertAsExpected, expectedField } from '../actors/expected';
import { operation } from '../actors/operation';
import { difference, recordChange } from '../actors/record-change';
import { isBuiltIn } from '../../platform/base/declared';
import { conflict, invalid, notFound } from '../../platform/base/errors';
import { SYSTEM_ID } from '../../platform/base/ids';
import type { Db } from '../../platform/db/database';
import { lineOfText, patchOf } from '../../platform/input/fields';
import { assertMayChangeOwners, requireAdmin } from '../owners/owners';
import { lockPlans } from '../owners/plan-of';
import {
  catalogueObject,
  lockScopeCatalogue,
  readScopeCatalogue,
  type Scope,
  scopeNameField,
  scopeObject,
} from './catalogue';
import {
  assertKeyHolds,
  assertMayInclude,
  assertMaySetAdminOnly,
  findHolder,
  restrictPrivilegedRoles,
} from './roles';

export const includesField = z
  .array(scopeNameField)
  .max(100, 'must have at most 100 scopes')
  .transform((names) => [...new Set(names)]);

const createScopeRequest = z.object({
  name: scopeNameField,
  description: lineOfText(0, 200).default(''),
  admin_only: z.boolean().default(false).describe('A role that includes an admin-only scope is one too'),
  includes: includesField.default([]),
});

const updateScopeRequest = patchOf(
  {
    description: lineOfText(0, 200).optional(),
    includes: includesField.optional(),
    admin_only: z
      .boolean()
      .optional()
      .describe('False needs it to include no admin-only scope, and true that no key holds it'),
  },
  { expected: expectedField(scopeObject.omit({ name: true, in_config: true }).shape) },
);

type ScopePatch = Omit<z.output<typeof updateScopeRequest>, 'expected'>;

/** One scope and the catalogue, which stay as they are until the transaction ends. */
interface LockedScope {
  scope: Scope;
  catalogue: Scope[];
}

async function lockScope(db: Db, name: string): Promise<LockedScope> {
  await lockScopeCatalogue(db, 'to change');
  const catalogue = await readScopeCatalogue(db);
  const scope = catalogue.find((entry) => entry.name === name);
  if (!scope) throw notFound('Scope');
  return { scope, catalogue };
}

async function findPlanListing(db: Db, scope: string): Promise<string | undefined> {
  // Or a plan that is being saved could gain the scope unseen.
  await lockPlans(db, 'to assign');
  const plans = await db.selectFrom('eco_plans').select(['name', 'scopes']).orderBy('name').execute();
  return plans.find(({ scopes }) => scopes?.includes(scope))?.name;
}

export async function createScope(db: Db, actor: Actor, scope: Scope) {
  if (scope.includes.length > 0) await lockScopeCatalogue(db, 'to change');
  const added = await db
    .insertInto('eco_scopes')
    .values(scope)
    .onConflict((existing) => existing.doNothing())
    .executeTakeFirst();
  if (!added.numInsertedOrUpdatedRows)
    throw conflict('DUPLICATE_NAME', `The scope ${scope.name} already exists`);
  const catalogue = await readScopeCatalogue(db);
  assertMayInclude(actor, catalogue, scope);
  await restrictPrivilegedRoles(db, catalogue);
  const scopes = await readScopeCatalogue(db);
  const changes = scopes.find(({ name }) => name === scope.name) ?? scope;
  await recordChange(db, actor, { action: 'SCOPE_CREATED', ownerId: SYSTEM_ID, changes });
  return { scopes };
}

export async function updateScope(db: Db, actor: Actor, name: string, patch: ScopePatch) {
  return changeLockedScope(db, actor, await lockScope(db, name), patch);
}

async function changeLockedScope(db: Db, actor: Actor, locked: LockedScope, patch: ScopePatch) {
  const { scope: before, catalogue: present } = locked;
  const { name } = before;
  const {
    description = before.description,
    includes = before.includes,
    admin_only = before.admin_only,
  } = patch;
  if (includes.length > 0 && isBuiltIn(name))
    throw invalid('includes', `cannot be set on ${name}, which is built in`);

  const after = { ...before, description, includes, admin_only };
  const catalogue = present.map((entry) => (entry === before ? after : entry));
  const added = includes.filter((scope) => !before.includes.includes(scope));
  assertMayInclude(actor, catalogue, after, added);
  assertKeyHolds(actor, catalogue, added);
  await db
    .updateTable('eco_scopes')
    .set({ description, includes, admin_only })
    .where('name', '=', name)
    .execute();
  await restrictPrivilegedRoles(db, catalogue);

  const scopes = await readScopeCatalogue(db);
  const changes = difference(before, scopes.find((entry) => entry.name === name) ?? after);
  if (Object.keys(changes).length > 0) {
    await recordChange(db, actor, {
      action: 'SCOPE_UPDATED',
      ownerId: SYSTEM_ID,
      changes: { name, ...changes },
    });
  }
  return { scopes };
}

export async function deleteScope(db: Db, actor: Actor, name: string) {
  const { scope, catalogue } = await lockScope(db, name);
  if (isBuiltIn(name)) throw conflict('SCOPE_IN_USE', `The scope ${name} is built in`);
  const role = catalogue.find(({ includes }) => includes.includes(name));
  if (role) throw conflict('SCOPE_IN_USE', `The role ${role.name} includes the scope ${name}. Edit it first`);
  const plan = await findPlanListing(db, name);
  if (plan) throw conflict('SCOPE_IN_USE', `The plan ${plan} lists the scope ${name}. Edit it first`);

  // Keys would keep the scope, and an admin-only one would no longer lapse with its admin.
  const holder = await findHolder(db, [name]);
  if (holder)
    throw conflict(
      'SCOPE_IN_USE',
      `Keys still hold the scope ${name}, such as ${holder}. Edit or revoke them first`,
    );

  await db.deleteFrom('eco_scopes').where('name', '=', name).execute();
  await recordChange(db, actor, { action: 'SCOPE_DELETED', ownerId: SYSTEM_ID, changes: scope });
  return { scopes: await readScopeCatalogue(db) };
}

export const createScopeOperation = operation({
  method: 'POST',
  path: '/scopes',
  summary: 'Add a scope (admins)',
  scope: 'keys.write',
  body: createScopeRequest,
  response: catalogueObject,
  async run({ actor, body: scope }) {
    requireAdmin(actor, 'edit the scope catalogue');
    return actAs(actor, (db) => createScope(db, actor, scope));
  },
});

export const updateScopeOperation = operation({
  method: 'PATCH',
  path: '/scopes/{name}',
  summary: "Edit a scope's description, what it includes, or who may grant it (admins)",
  scope: 'keys.write',
  body: updateScopeRequest,
  response: catalogueObject,
  async run({ actor, params: { name }, body: { expected, ...patch } }) {
    assertMayChangeOwners(actor, 'edit a scope');
    return actAs(actor, async (db) => {
      const { scope, catalogue } = await lockScope(db, name);
      assertAsExpected(expected, scope, patch);
      if (patch.admin_only !== undefined)
        await assertMaySetAdminOnly(db, actor, catalogue, scope, { ...scope, ...patch });
      return changeLockedScope(db, actor, { scope, catalogue }, patch);
    });
  },
});

export const deleteScopeOperation = operation({
  method: 'DELETE',
  path: '/scopes/{name}',
  summary: 'Remove a scope that no key, role or plan has (admins)',
  scope: 'keys.write',
  response: catalogueObject,
  async run({ actor, params: { name } }) {
    requireAdmin(actor, 'edit the scope catalogue');
    return actAs(actor, (db) => deleteScope(db, actor, name));
  },
});
