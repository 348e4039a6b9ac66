import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { invalid } from '../base/errors';
import { type Db, lockName } from '../db/database';
import { nextCursorField } from '../db/paging';
import { pageOfShortList, shortListRequest } from '../http/short-list';
import { excerpt } from '../input/fields';

export const scopeNameField = z
  .string()
  .regex(
    /^[a-z0-9][a-z0-9_.:-]{0,63}$/,
    'must be 1 to 64 of a-z, 0-9 and _ . : -, starting with a letter or digit',
  );

export const scopeObject = z
  .object({ name: z.string(), description: z.string(), admin_only: z.boolean() })
  .meta({ id: 'Scope' });

export type Scope = z.infer<typeof scopeObject>;

export const readCatalogue = (db: Db): Promise<Scope[]> =>
  db.selectFrom('eco_scopes').select(['name', 'description', 'admin_only']).orderBy('name').execute();

/** Whether the actor may put a scope on a key. */
export function mayGrant({ admin, key, grantable }: Actor, { name, admin_only }: Scope): boolean {
  const ceiling = key?.scopes ?? grantable ?? 'ordinary';
  return (admin || !admin_only) && (ceiling === 'ordinary' || ceiling.includes(name));
}

/** The part of the catalogue that the actor is told of. An app's customers hear only of what they may have. */
export const shownTo = (actor: Actor, catalogue: Scope[]) =>
  actor.grantable ? catalogue.filter((scope) => mayGrant(actor, scope)) : catalogue;

/** Keeps a scope from being removed while it is being given to a key. */
export const lockCatalogue = (db: Db, purpose: 'to grant' | 'to remove') =>
  lockName(db, 'scopes', { shared: purpose === 'to grant' });

/** The catalogue's entries for `names`. Throws a 400 that lists the choices if one is not in it. */
export function pickScopes(actor: Actor, catalogue: Scope[], names: string[]): Scope[] {
  return names.map((name) => {
    const scope = catalogue.find((entry) => entry.name === name);
    if (scope) return scope;
    const choices = shownTo(actor, catalogue)
      .map((entry) => entry.name)
      .join(', ');
    throw invalid('scopes', `has an unknown scope, "${excerpt(name)}". The choices are: ${choices}`);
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
    pageOfShortList('scopes', shownTo(actor, await actAs(actor, readCatalogue)), query),
});
