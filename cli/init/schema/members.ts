import type { MembersConfig } from '../../../lib/api/config/define';
import { detailsOf, type InspectedRelation } from '../../../lib/api/tables/inspect';
import { type Column, foreignKeysOn } from '../../../lib/api/tables/relation';
import { allowedTexts } from '../../policy/checks';
import { conditionOf, permissivePoliciesFor, usersMay } from '../../policy/users-rights';
import { type AppSchema, escaped, namesColumn, tiesToUser } from './app-schema';
import { endsInWord, hasWord, isWord } from './names';

/** A table that pairs users with the rows of another. */
export interface FoundMembers {
  table: InspectedRelation;
  user: Column;
  tenant: Column;
  /** The tenants' own table. */
  tenants: InspectedRelation;
  /** Its column that `tenant` points at. */
  tenantKey: string;
}

const isAboutPeople = hasWord(
  'member membership user profile staff employee role participant collaborator access',
);

const isUniqueOver = ({ uniqueKeys }: InspectedRelation, ...columns: Column[]) =>
  uniqueKeys.some((key) => key.every((name) => columns.some((column) => column.name === name)));

/** The member is the user whom a row is about, and not whoever invited them. */
function userColumnOf(schema: AppSchema, table: InspectedRelation): Column | undefined {
  const columns = schema.userColumnsOf(table).filter(({ name }) => !hasWord('by inviter creator')(name));
  return columns.find(({ name }) => hasWord('user member profile')(name)) ?? columns[0];
}

function candidatesIn(schema: AppSchema, table: InspectedRelation): FoundMembers[] {
  const user = userColumnOf(schema, table);
  if (!user || hasWord('invite invitation')(table.name)) return [];
  return table.columns.flatMap((tenant) => {
    const [foreignKey] = foreignKeysOn(table, tenant);
    const tenants = foreignKey && schema.find(foreignKey.target);
    if (!tenants || tenants === table || schema.holdsUserId(table, tenant)) return [];
    if (!isAboutPeople(table.name) && !isUniqueOver(table, user, tenant)) return [];
    return [{ table, user, tenant, tenants, tenantKey: foreignKey.pairs[0]?.to.name as string }];
  });
}

/** How many of the tenants' tables, their own included, have policies that ask this one who may pass. */
function weightOf(schema: AppSchema, { table, tenants }: FoundMembers): number {
  const isTenants = (each: InspectedRelation) =>
    each === tenants || each.foreignKeys.some(({ target }) => target === tenants.sql);
  return schema.tables.filter((each) => each !== table && isTenants(each) && schema.consults(each, table))
    .length;
}

/** Whether a policy lets a user write their own row with no regard for its tenant. */
export function usersCanJoin({ table, user, tenant }: FoundMembers): boolean {
  const isGuarded = table.triggers.some(({ source }) =>
    new RegExp(`new\\."?${escaped(tenant.name)}\\b`, 'i').test(source),
  );
  return (['insert', 'update'] as const).some((command) => {
    if (!usersMay(table, command, tenant) || isGuarded) return false;
    const isLoose = (policy: InspectedRelation['policies'][number]) =>
      (tiesToUser(policy, user) || conditionOf(policy) === 'true') &&
      !namesColumn(conditionOf(policy), table, tenant);
    return !table.hasRowSecurity || permissivePoliciesFor(table, command).some(isLoose);
  });
}

/** The table that the app's own policies ask who is in a tenant. An app with no policies is judged by the name. */
export function findMembers(schema: AppSchema): FoundMembers | undefined {
  const candidates = schema.tables
    .flatMap((table) => candidatesIn(schema, table))
    .map((found) => ({ ...found, weight: weightOf(schema, found) }))
    .sort((one, other) => other.weight - one.weight);
  const isNamedSo = ({ table }: FoundMembers) => endsInWord('member membership')(table.name);
  const best = candidates.find(({ weight }) => weight > 0) ?? candidates.find(isNamedSo);
  if (!best) return undefined;

  // Beside its true table of members, an app may keep each user's present team in a row that the user can edit.
  const rivals = candidates.filter(
    (each) => each.tenants === best.tenants && (each.weight > 0 || isNamedSo(each)),
  );
  const rank = (found: FoundMembers) =>
    (usersCanJoin(found) ? 2 : 0) + (isUniqueOver(found.table, found.user) ? 1 : 0);
  return rivals.sort((one, other) => rank(one) - rank(other))[0];
}

const valuesOf = (table: InspectedRelation, column: Column) =>
  (column.type?.schema.enum as string[] | undefined) ?? allowedTexts(detailsOf(table, column).checks);

const isAdmin = hasWord('owner admin administrator');

function adminOf({ table }: FoundMembers): MembersConfig['admin'] {
  const roles = table.columns.filter(
    ({ name, type, isArray }) =>
      endsInWord('role')(name) && type?.schema.type === 'string' && !isArray && !type.digits,
  );
  // Beside the role in the tenant, a profile may have one of free text, such as a job.
  const role = roles.find((column) => valuesOf(table, column).some(isAdmin)) ?? roles[0];
  if (role) {
    const values = valuesOf(table, role);
    const admins = values.filter(isAdmin);
    if (values.length === 0) return { [role.name]: ['owner', 'admin'] };
    return { [role.name]: admins.length > 0 ? admins : values.slice(0, 1) };
  }
  const flag = table.columns.find(({ name, baseType }) => baseType === 'boolean' && isAdmin(name));
  return flag ? { [flag.name]: true } : {};
}

/** What tells a member from somebody who is only invited, or has been removed. */
function standingOf({ table }: FoundMembers): MembersConfig['where'] {
  const where: Record<string, string | boolean | null> = {};
  for (const column of table.columns) {
    const { name, baseType, nullable } = column;
    const active =
      isWord('status state')(name) && valuesOf(table, column).find(isWord('active accepted joined'));
    if (active) where[name] = active;
    else if (baseType === 'boolean' && isWord('(is_)?(active|accepted)')(name)) where[name] = true;
    else if (baseType === 'boolean' && !nullable && isWord('(is_)?(disabled|deleted|pending|removed)')(name))
      where[name] = false;
    else if (nullable && isWord('(deleted|removed|left|revoked)_at')(name)) where[name] = null;
  }
  return Object.keys(where).length > 0 ? where : undefined;
}

export function membersConfigOf(found: FoundMembers): MembersConfig {
  const { table, tenant, user, tenants } = found;
  const names = tenants.columns.map(({ name }) => name);
  return {
    from: `${table.schema}.${table.name}`,
    tenant: tenant.name,
    user: user.name,
    admin: adminOf(found),
    where: standingOf(found),
    label: names.find(isWord('name')) ?? names.find(endsInWord('name title')) ?? names.find(isWord('slug')),
  };
}
