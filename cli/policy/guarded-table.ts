import type { Method, OwnerType } from '../../lib/api/config/table-entry';
import type { InspectedRelation, SqlCommand } from '../../lib/api/tables/inspect';
import type { OwnedTable } from '../../lib/api/tables/owned-table';
import type { Column } from '../../lib/api/tables/relation';

/** All that a table's policies and grants are written from. */
export interface GuardedTable extends InspectedRelation, OwnedTable {
  /** Only a user's table can be shared, and it has no policies of ours. */
  ownerType: OwnerType;
  owner: Column;
  /** The scopes of the views over it and of its children, which read it too. */
  alsoReadBy?: string[];
  /** Its columns that its children point at. */
  pointedAt?: Column[];
}

export const COMMANDS: SqlCommand[] = ['select', 'insert', 'update', 'delete'];

const METHOD_OF: Record<SqlCommand, Method> = {
  select: 'read',
  insert: 'create',
  update: 'update',
  delete: 'delete',
};

/** Undefined for a command that no key may run. */
export function scopeFor({ methods, softDelete }: OwnedTable, command: SqlCommand): string | undefined {
  // A soft delete is an update.
  if (softDelete && command === 'delete') return undefined;
  if (softDelete && command === 'update') return (methods.update ?? methods.delete)?.scope;
  return methods[METHOD_OF[command]]?.scope;
}

export const openCommands = (table: OwnedTable) => COMMANDS.filter((command) => scopeFor(table, command));
