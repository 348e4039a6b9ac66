import pg from 'pg';
import type { Conditions, DeclaredMembers } from '../config/people';
import { textFor } from '../tables/owned-table';
import { idColumnOf } from '../tables/ownership';
import {
  type Column,
  columnOf,
  foreignKeysOn,
  mustExist,
  type Relation,
  TableFault,
} from '../tables/relation';
import { allOf, type Bind, hasValue, holdsId } from '../tables/sql';

/** A column, with the values of which it must have one. */
export interface Condition {
  column: Column;
  texts: (string | null)[];
}

/** The app's table of who is in which tenant. */
export interface Members extends Relation {
  tenant: Column;
  user: Column;
  admin: Condition[];
  where: Condition[];
  /** SQL for the name of the tenant of the row `m`. */
  label: string;
}

function conditionsOf(relation: Relation, conditions: Conditions, field: string): Condition[] {
  return Object.entries(conditions).map(([name, values]) => {
    const column = columnOf(relation, name, field);
    return { column, texts: values.map((value) => textFor(relation, column, value, field)) };
  });
}

function labelOf(relation: Relation, tenant: Column, name: string | undefined): string {
  if (name === undefined) return 'null';
  const [toTenants] = foreignKeysOn(relation, tenant);
  if (!toTenants)
    throw new TableFault(
      `${relation.sql}.${tenant.sql} has no foreign key to the tenants' own table.`,
      'label',
    );
  const isItsTenant = `tenant.${toTenants.pairs[0]?.to.sql} = m.${tenant.sql}`;
  return `(select tenant.${pg.escapeIdentifier(name)}::text from ${toTenants.target} tenant where ${isItsTenant})`;
}

/** Throws a `TableFault` if the relation does not fit the config's `members`. */
export function membersFrom(found: Relation | undefined, declared: DeclaredMembers): Members {
  const relation = mustExist(found, declared.from);
  const tenant = idColumnOf(relation, declared.tenant, 'tenant');
  return {
    ...relation,
    tenant,
    user: idColumnOf(relation, declared.user, 'user'),
    admin: conditionsOf(relation, declared.admin, 'admin'),
    where: conditionsOf(relation, declared.where, 'where'),
    label: labelOf(relation, tenant, declared.label),
  };
}

/** SQL for whether the row `m` meets all the conditions. */
export function meets(conditions: Condition[], bind: Bind): string {
  const anyOf = ({ column, texts }: Condition) =>
    texts.map((text) => hasValue(column, text, 'm', bind)).join(' or ');
  return allOf(conditions.map((condition) => `(${anyOf(condition)})`));
}

/** The FROM and WHERE of the rows, as `m`, that make a user a member of a tenant. */
export function membershipsOf(members: Members, tenantId: string, userId: string, bind: Bind): string {
  const { sql, tenant, user, where } = members;
  const conditions = [
    holdsId(tenant, tenantId, 'm', bind),
    holdsId(user, userId, 'm', bind),
    meets(where, bind),
  ];
  return `from ${sql} m where ${allOf(conditions)}`;
}
