import type { Method } from '../../lib/api/config/table-entry';
import type { InspectedRelation } from '../../lib/api/tables/inspect';
import type { OwnedTable } from '../../lib/api/tables/owned-table';

/** All that a table's policies and grants are written from. */
export interface GuardedTable extends InspectedRelation, OwnedTable {
  /** The scopes of the views over it, which read it too. */
  viewScopes?: string[];
}

export const COMMANDS = ['select', 'insert', 'update', 'delete'] as const;
export type SqlCommand = (typeof COMMANDS)[number];

const METHOD_OF: Record<SqlCommand, Method> = {
  select: 'read',
  insert: 'create',
  update: 'update',
  delete: 'delete',
};

/** Undefined for a command that no key may run. */
export const scopeFor = ({ methods }: OwnedTable, command: SqlCommand) => methods[METHOD_OF[command]]?.scope;

export const openCommands = (table: OwnedTable) => COMMANDS.filter((command) => scopeFor(table, command));
