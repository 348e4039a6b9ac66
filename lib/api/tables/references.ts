import { filledColumnsOf, type ListedTable, ownedTableFrom } from './owned-table';
import type { Listed } from './ownership';
import { type Column, type ForeignKey, TableFault } from './relation';

/** A foreign key that a client writes, less the columns that the API fills in. Postgres checks one past every policy. */
export interface Reference {
  /** The `sql` of the table that it points at. */
  target: string;
  /** That table as the config narrows it, if it does. It throws if that table's own entry is at fault. */
  narrowed: (() => ListedTable) | undefined;
  /** `to` is the target's column, quoted for SQL. */
  pairs: { column: Column; to: string }[];
  isToParent: boolean;
}

export const writtenColumnsOf = <Of extends Column>(table: {
  methods: Partial<Record<'create' | 'update', { columns: Of[] }>>;
}) => [...new Set([...(table.methods.create?.columns ?? []), ...(table.methods.update?.columns ?? [])])];

export function writtenForeignKeysOf(table: ListedTable): ForeignKey[] {
  const written = writtenColumnsOf(table).map(({ name }) => name);
  return table.foreignKeys.filter(({ pairs }) => pairs.some(({ from }) => written.includes(from)));
}

function isReadable({ entry }: Listed, { name, sql }: Pick<Column, 'name' | 'sql'>): boolean {
  const read = entry.read.map((field) => entry.rename?.[field] ?? field);
  return read.some((given) => given === name || given === sql || given.toLowerCase() === name);
}

function referenceFrom(
  table: ListedTable,
  foreignKey: ForeignKey,
  target: Listed | undefined,
  listed: Listed[],
) {
  const filled = filledColumnsOf(table).map(({ name }) => name);
  const isToParent =
    table.parent?.table.sql === foreignKey.target && foreignKey.pairs[0]?.from === table.owner?.name;
  // The role of keys checks a reference by reading the row that it names, so it must be able to.
  const needsGrant = table.as === 'key' && target?.entry.as === 'key' && !isToParent;

  function checkedPair({ from, to }: ForeignKey['pairs'][number]) {
    const column = writtenColumnsOf(table).find(({ name }) => name === from);
    if (column && (!needsGrant || isReadable(target, to))) return { column, to: to.sql };
    throw new TableFault(
      `A key could not check its reference from ${table.sql} to ${foreignKey.target}. Put ${from} in "write", and ${to.name} in that table's "read".`,
    );
  }
  let narrowed: ListedTable | undefined;
  return {
    target: foreignKey.target,
    narrowed: target && (() => (narrowed ??= ownedTableFrom(target.relation, target.entry, listed))),
    pairs: foreignKey.pairs.filter(({ from }) => !filled.includes(from)).map(checkedPair),
    isToParent,
  };
}

/** Those that the API checks: each to a listed table, and as a user each to a table with row-level security. */
export function referencesOf(table: ListedTable, listed: Listed[]): Reference[] {
  return writtenForeignKeysOf(table).flatMap((foreignKey) => {
    const targets = listed.filter(({ relation }) => relation.sql === foreignKey.target);
    if (targets.length > 0) return targets.map((target) => referenceFrom(table, foreignKey, target, listed));
    const isChecked = table.as === 'user' && foreignKey.targetHasRowSecurity;
    return isChecked ? [referenceFrom(table, foreignKey, undefined, listed)] : [];
  });
}
