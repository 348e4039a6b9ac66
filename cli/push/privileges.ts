import { filledColumnsOf, type OwnedTable } from '../../lib/api/tables/owned-table';
import type { Column } from '../../lib/api/tables/relation';

/** One command on one column, which is quoted for SQL, or on the whole table. */
export interface Privilege {
  command: string;
  column: string | null;
}

export const privilegesOn = (command: string, columns: Column[]): Privilege[] =>
  columns.map(({ sql }) => ({ command, column: sql }));

/** What keys must be granted for a table's methods to work. */
export function privilegesFor(table: OwnedTable): Privilege[] {
  const { read, create, update, delete: deletes } = table.methods;
  const privileges = privilegesOn('select', read.columns);
  if (create) privileges.push(...privilegesOn('insert', [...create.columns, ...filledColumnsOf(table)]));
  if (update) privileges.push(...privilegesOn('update', update.columns));
  if (deletes) privileges.push({ command: 'delete', column: null });
  return privileges;
}

const includes = (wide: Privilege, narrow: Privilege) =>
  wide.command === narrow.command && (wide.column === null || wide.column === narrow.column);

/** Those of `some` that `others` do not include. */
export const beyond = (some: Privilege[], others: Privilege[]) =>
  some.filter((privilege) => !others.some((other) => includes(other, privilege)));

/** As GRANT writes them: `select (a, b), delete`. */
export function writePrivileges(privileges: Privilege[]): string {
  const commands = new Set(privileges.map(({ command }) => command));
  const clauses = [...commands].map((command) => {
    const columns = privileges.filter((one) => one.command === command).map(({ column }) => column);
    return columns.includes(null) ? command : `${command} (${columns.join(', ')})`;
  });
  return clauses.join(', ');
}
