import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { invalid } from '../../platform/base/errors';
import { expand, type Roles } from '../../platform/base/roles';
import { type Db, lockName } from '../../platform/db/database';
import { nextCursorField } from '../../platform/db/paging';
import { pageOfShortList, shortListRequest } from '../../platform/http/short-list';
import { excerpt } from '../../platform/input/fields';

export const scopeNameField = z
  .string()
  .regex(
    /^[a-z0-9][a-z0-9_.:-]{0,63}$/,
    'must be 1 to 64 of a-z, 0-9 and _ . : -, starting with a letter or digit',
  );

export const inConfigField = z
  .boolean()
  .optional()
  .describe("Present if an app's config owns it, so that the next `nexus-keys push` undoes any edit");

/** A row as the API has it, with `in_config` only where that is true. */
export const marked = <Row extends { in_config?: boolean | undefined }>({ in_config, ...row }: Row) => ({
  ...row,
  ...(in_config && { in_config }),
});

export const scopeObject = z
  .object({
    name: z.string(),
    description: z.string(),
    admin_only: z.boolean(),
    includes: z.array(z.string()).describe('Any of these makes it a role'),
    in_config: inConfigField,
  })
  .meta({ id: 'Scope' });

export type Scope = z.infer<typeof scopeObject>;

export const readScopeCatalogue = (db: Db): Promise<Scope[]> =>
  db
    .selectFrom('eco_scopes')
    .select(['name', 'description', 'admin_only', 'includes', 'in_config'])
    .orderBy('name')
    .execute()
    .then((rows) => rows.map(marked));

export const rolesIn = (catalogue: Scope[]): Roles =>
  Object.fromEntries(catalogue.map(({ name, includes }) => [name, includes]));

/** The first admin-only scope that some scopes are or include. */
export function firstAdminOnly(catalogue: Scope[], names: readonly string[]): string | undefined {
  const adminOnly = new Set(catalogue.filter((scope) => scope.admin_only).map((scope) => scope.name));
  return expand(names, rolesIn(catalogue)).find((name) => adminOnly.has(name));
}

/** The scopes that the actor may put on a key, within a plan's `cap` if there is one. */
export function grantableBy({ admin, key, grantable }: Actor, catalogue: Scope[], cap?: string[] | null) {
  const roles = rolesIn(catalogue);
  const ceilings = [
    !admin && catalogue.filter((scope) => !scope.admin_only).map((scope) => scope.name),
    key?.scopes,
    grantable && grantable !== 'ordinary' && expand(grantable, roles),
    cap && expand(cap, roles),
  ];
  return catalogue.filter(({ name }) =>
    expand([name], roles).every((each) => ceilings.every((ceiling) => !ceiling || ceiling.includes(each))),
  );
}

/** The part of the catalogue that the actor is told of. An app's customers hear only of what they may have. */
const shownTo = (actor: Actor, catalogue: Scope[]) =>
  actor.grantable ? grantableBy(actor, catalogue) : catalogue;

/** Keeps a scope from being changed or removed while it is being given to a key. */
export const lockScopeCatalogue = (db: Db, purpose: 'to grant' | 'to change') =>
  lockName(db, 'scopes', { shared: purpose === 'to grant' });

/** The catalogue's entries for `names`. Throws a 400 that lists the choices if one is not in it. */
export function pickScopes(actor: Actor, catalogue: Scope[], names: string[], field = 'scopes'): Scope[] {
  return names.map((name) => {
    const scope = catalogue.find((entry) => entry.name === name);
    if (scope) return scope;
    const choices = shownTo(actor, catalogue)
      .map((entry) => entry.name)
      .join(', ');
    throw invalid(field, `has an unknown scope, "${excerpt(name)}". The choices are: ${choices}`);
  });
}

export const catalogueObject = z.object({ scopes: z.array(scopeObject) });

export const listScopesOperation = operation({
  method: 'GET',
  path: '/scopes',
  summary: 'List the scope catalogue',
  scope: 'keys.read',
  query: shortListRequest,
  response: catalogueObject.extend({ next_cursor: nextCursorField }),
  run: async ({ actor, query }) =>
    pageOfShortList('scopes', shownTo(actor, await actAs(actor, readScopeCatalogue)), query),
});
