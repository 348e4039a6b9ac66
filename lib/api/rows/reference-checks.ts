import type { Statement } from '../../platform/db/statement';
import { type Members, membershipsOf } from '../people/members';
import type { ListedTable } from '../tables/owned-table';
import type { Reference } from '../tables/references';
import type { Column } from '../tables/relation';
import { allOf, type Bind, plan } from '../tables/sql';
import { narrowing } from './narrowing';
import type { Reach } from './statements';
import type { Assignment } from './values';

// Postgres checks a foreign key past row-level security, so each one that is written is also looked for as the key.

type Given = Map<Column, string | null>;

/** The target as the config narrows it for this key. A user's reference to another kind of owner's table is as to an unlisted one. */
function narrowedFor({ table, key }: Reach, { narrowed }: Reference): ListedTable | undefined {
  const target = narrowed?.();
  const isOtherKind = target?.ownerType !== undefined && target.ownerType !== key.owner.type;
  return table.as === 'user' && target?.as === 'user' && isOtherKind ? undefined : target;
}

function rowIsSeen(reach: Reach, reference: Reference, given: Given, bind: Bind): string {
  const { table, key } = reach;
  const target = narrowedFor(reach, reference);
  if (target && !reference.isToParent && !key.scopes.includes(target.methods.read.scope)) return 'false';
  const isNamed = reference.pairs.map(
    ({ column, to }) => `t.${to} = ${bind(given.get(column) ?? null, column.field)}`,
  );
  const hasOurPolicies = table.as === 'key' && target?.as === 'key';
  const exists = target ? narrowing(target, key, bind, { hasOurPolicies }) : [];
  return `exists (select from ${reference.target} t where ${allOf([...isNamed, ...exists])})`;
}

/** No user can read Supabase's own table of users. They know of themselves, and of their tenant's members. */
function userIsKnown({ key }: Reach, members: Members | undefined, userId: string, bind: Bind): string {
  if (userId.toLowerCase() === key.acting_user) return 'true';
  const tenantId = key.owner.external_id;
  if (!members || tenantId === null) return 'false';
  return `exists (select ${membershipsOf(members, tenantId, userId.toLowerCase(), bind)})`;
}

export const isToUsers = ({ target, narrowed }: Reference) => target === 'auth.users' && !narrowed;

/**
 * `asKey` go before the write. `asUs` go after it, as our own role, for a target that the write's role cannot read.
 * `guarded` are the targets on which our policies must still bind.
 */
export function checkReferences(reach: Reach, values: Assignment[], members: Members | undefined) {
  const given: Given = new Map(values);
  const checks = { asKey: [] as Statement[], asUs: [] as Statement[], guarded: [] as ListedTable[] };
  for (const reference of reach.table.references) {
    const [first] = reference.pairs;
    if (!first || reference.pairs.some(({ column }) => given.get(column) == null)) continue;
    const isSeen = (bind: Bind) =>
      isToUsers(reference)
        ? userIsKnown(reach, members, given.get(first.column) as string, bind)
        : rowIsSeen(reach, reference, given, bind);
    const check = plan(
      (bind) => `select eco_key.require_reference(${isSeen(bind)}, ${bind(first.column.name)})`,
    );

    const target = reference.narrowed?.();
    const isOtherRoles = isToUsers(reference) || (target !== undefined && target.as !== reach.table.as);
    (isOtherRoles ? checks.asUs : checks.asKey).push(check);
    if (target && !isOtherRoles) checks.guarded.push(target);
  }
  return checks;
}
