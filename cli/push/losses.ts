import { expand, type Roles } from '../../lib/platform/base/roles';
import type { Plan } from '../../lib/manage/plans/plans';
import type { Scope } from '../../lib/manage/scopes/catalogue';
import { writeLimit } from '../limits';
import { without } from './change';

type RoleChange = Record<'before' | 'after', Roles>;

const lostScopes = (before: string[], after: string[], roles: RoleChange) =>
  without(expand(before, roles.before), expand(after, roles.after)).join(', ');

/** What existing keys lose when a scope changes. */
export function scopeLosses(before: Scope, after: Scope, roles: RoleChange): string[] {
  const lost = lostScopes([before.name], [after.name], roles);
  return [
    lost && `${after.name} no longer gives ${lost}`,
    after.admin_only && !before.admin_only && `only admins' keys can use ${after.name}`,
  ].filter((loss): loss is string => Boolean(loss));
}

/** What existing keys lose when a plan is made or changes. */
export function planLosses(before: Plan | undefined, after: Plan, roles: RoleChange): string[] {
  const { name, limits, scopes, max_keys } = after;
  const binds = after.default && !before?.default ? [`every owner with no plan is now held to ${name}`] : [];
  if (!before) return binds;
  const tighter = limits.filter(
    ({ meter, per, limit }) =>
      !before.limits.some((was) => was.meter === meter && was.per === per && was.limit <= limit),
  );
  const lost =
    scopes &&
    (before.scopes ? lostScopes(before.scopes, scopes, roles) : `every scope but [${scopes.join(', ')}]`);
  return [
    ...binds,
    ...tighter.map((limit) => `owners on ${name} are held to ${writeLimit(limit)}`),
    lost && `owners on ${name} lose ${lost}`,
    max_keys !== null &&
      max_keys < (before.max_keys ?? Infinity) &&
      `owners on ${name} may have ${max_keys} keys at most`,
  ].filter((loss): loss is string => Boolean(loss));
}
