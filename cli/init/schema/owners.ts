import type { As, OwnerType } from '../../../lib/api/config/table-entry';
import type { InspectedRelation, Policy } from '../../../lib/api/tables/inspect';
import { type Column, foreignKeysOn } from '../../../lib/api/tables/relation';
import { permissivePoliciesFor, usersMay } from '../../policy/users-rights';
import { type AppSchema, namesColumn, tiesToUser } from './app-schema';
import type { FoundMembers } from './members';
import { isWord } from './names';

const MAX_PARENTS = 3;

export type Owner =
  | { kind: OwnerType; column: string }
  | { kind: 'parent'; column: string; parent: InspectedRelation }
  | { kind: 'shared' };

/** A table that the app hides from its users is its server's, and only the role of keys could reach it. */
export const asOf = (table: InspectedRelation): As => (usersMay(table, 'select') ? 'user' : 'key');

const ANY_USER =
  /^true$|^\(+\s*(SELECT )?auth\.(role\(\).{0,12}= 'authenticated'::text|uid\(\).{0,10}IS NOT NULL)\)+$/;

/** Whose each table's rows are, as far as the schema says. */
export class Owners {
  readonly #known = new Map<InspectedRelation, Owner>();

  constructor(
    private readonly schema: AppSchema,
    private readonly members: FoundMembers | undefined,
  ) {}

  get(table: InspectedRelation): Owner | undefined {
    return this.#known.get(table);
  }

  set(table: InspectedRelation, owner: Owner): void {
    this.#known.set(table, owner);
  }

  /** The owner at the end of its parents, and how many steps away that is. */
  rootOf(table: InspectedRelation): { kind: Owner['kind'] | undefined; steps: number } {
    const owner = this.get(table);
    if (owner?.kind !== 'parent') return { kind: owner?.kind, steps: 0 };
    const { kind, steps } = this.rootOf(owner.parent);
    return { kind, steps: steps + 1 };
  }

  /** Finds an owner for each of the tables that has a plain one. A tenant comes first, also by way of a parent. */
  settle(tables: InspectedRelation[]): void {
    const repeated = (find: (table: InspectedRelation) => Owner | undefined) =>
      Array<typeof find>(MAX_PARENTS).fill(find);
    const ways = [
      (table: InspectedRelation) => this.#tenantOf(table),
      ...repeated((table) => this.#parentOf(table, 'tenant')),
      (table: InspectedRelation) =>
        this.#isShared(table) ? ({ kind: 'shared' } as const) : this.#userOf(table),
      ...repeated((table) => this.#parentOf(table, 'user') ?? this.#parentOf(table, 'shared')),
    ];
    for (const find of ways) {
      for (const table of tables) {
        // A row that names two tenants may be either's, whatever else it has.
        const isOpen = !this.get(table) && (find === ways[0] || this.#tenantColumnsOf(table).length === 0);
        const owner = isOpen && find(table);
        if (owner) this.set(table, owner);
      }
    }
  }

  /** All that it might be, for a person to choose from. */
  candidatesFor(table: InspectedRelation): Owner[] {
    return [
      ...this.#tenantColumnsOf(table).map(({ name }): Owner => ({ kind: 'tenant', column: name })),
      ...this.schema.userColumnsOf(table).map(({ name }): Owner => ({ kind: 'user', column: name })),
      ...this.#parentsOf(table).map(({ column, parent }): Owner => ({
        kind: 'parent',
        column: column.name,
        parent,
      })),
    ];
  }

  #tenantColumnsOf(table: InspectedRelation): Column[] {
    if (!this.members) return [];
    const { tenants, tenantKey, tenant } = this.members;
    if (table === tenants) return table.columns.filter(({ name }) => name === tenantKey);
    return table.columns.filter((column) => {
      const trail = this.schema.trail(table, column);
      const isNamedSo =
        trail.length === 1 && column.name === tenant.name && column.baseType === tenant.baseType;
      return isNamedSo || trail.some(({ sql, name }) => sql === tenants.sql && name === tenantKey);
    });
  }

  #tenantOf(table: InspectedRelation): Owner | undefined {
    const columns = this.#tenantColumnsOf(table);
    const column =
      columns.length === 1 ? columns[0] : columns.find(({ name }) => name === this.members?.tenant.name);
    return column && { kind: 'tenant', column: column.name };
  }

  #userOf(table: InspectedRelation): Owner | undefined {
    const columns = this.schema.userColumnsOf(table);
    const tied = columns.filter((column) => table.policies.some((policy) => tiesToUser(policy, column)));
    const named = columns.filter(({ name }) => isWord('(user|owner)(_id)?')(name));
    // Where the policies ask a parent and not this column, it only says who wrote the row.
    const isChild =
      tied.length === 0 &&
      this.#foreignKeysOf(table).some(({ parent }) => this.schema.consults(table, parent));
    const [column] = [tied, columns, named].find((some) => some.length === 1) ?? [];
    return column && !isChild && tied.length < 2 ? { kind: 'user', column: column.name } : undefined;
  }

  /** Every signed-in user reads all of it, and it is not each user's own rows that happen to be public. */
  #isShared(table: InspectedRelation): boolean {
    const ignoresRow = ({ using }: Policy) =>
      !table.columns.some((column) => namesColumn(using ?? '', table, column));
    // Beside tenants, a policy that asks only who the user is would be for the app's own staff.
    const isOpen = (policy: Policy) =>
      ANY_USER.test(policy.using ?? '') || (!this.members && ignoresRow(policy));
    const reading = permissivePoliciesFor(table, 'select');
    const open = reading.filter(isOpen);
    if (asOf(table) === 'key' || !table.hasRowSecurity || open.length === 0) return false;

    const users = this.schema.userColumnsOf(table);
    const isTied = (policy: Policy) => users.some((column) => tiesToUser(policy, column));
    if (reading.some(isTied) || reading.some((policy) => !isOpen(policy) && !ignoresRow(policy)))
      return false;
    const isPublic = open.every(({ forEveryRole, using }) => forEveryRole && using === 'true');
    return !(isPublic && table.policies.some(isTied));
  }

  #foreignKeysOf(table: InspectedRelation) {
    return table.columns.flatMap((column) =>
      foreignKeysOn(table, column).flatMap(({ target }) => {
        const parent = this.schema.find(target);
        return parent && parent !== table && !this.schema.holdsUserId(table, column)
          ? [{ column, parent }]
          : [];
      }),
    );
  }

  #parentsOf(table: InspectedRelation) {
    return this.#foreignKeysOf(table).filter(
      ({ parent }) =>
        this.get(parent) && asOf(parent) === asOf(table) && this.rootOf(parent).steps < MAX_PARENTS,
    );
  }

  /** The parent that its policies ask, or else the first that every row has. */
  #parentOf(table: InspectedRelation, kind: Owner['kind']): Owner | undefined {
    const parents = this.#parentsOf(table).filter(({ parent }) => this.rootOf(parent).kind === kind);
    const conditions = permissivePoliciesFor(table, 'select')
      .map(({ using }) => using ?? '')
      .join(' ');
    const asked = parents.filter(({ column }) => namesColumn(conditions, table, column));
    const isRequired = ({ column }: (typeof parents)[number]) => !column.nullable;
    // That a row points at a shared one, such as a country, says nothing of whose it is.
    const found =
      asked.find(isRequired) ?? asked[0] ?? (kind === 'shared' ? undefined : parents.find(isRequired));
    return found && { kind: 'parent', column: found.column.name, parent: found.parent };
  }
}
