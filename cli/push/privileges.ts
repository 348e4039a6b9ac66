import { filledColumnsOf } from '../../lib/api/tables/owned-table';
import { type Column, isRequired } from '../../lib/api/tables/relation';
import type { GuardedTable } from '../policy/guarded-table';

/** One command on one column, which is quoted for SQL, or on the whole table. */
export interface Privilege {
  command: string;
  column: string | null;
}

export const privilegesOn = (command: string, columns: Column[]): Privilege[] =>
  [...new Set(columns.map(({ sql }) => sql))].map((column) => ({ command, column }));

/** What keys must be granted for a table's methods to work. */
export function privilegesFor(table: GuardedTable): Privilege[] {
  const { methods, parent, owner, where, softDelete, pointedAt = [] } = table;
  const mark = softDelete ? [softDelete] : [];
  // The API's own conditions name these.
  const narrowing = [...(parent ? [owner] : []), ...where.map(({ column }) => column), ...mark, ...pointedAt];
  const privileges = privilegesOn('select', [...methods.read.columns, ...narrowing]);
  if (methods.create)
    privileges.push(
      ...privilegesOn('insert', [
        ...methods.create.columns,
        ...filledColumnsOf(table),
        ...mark.filter(isRequired),
      ]),
    );
  privileges.push(
    ...privilegesOn('update', [...(methods.update?.columns ?? []), ...(methods.delete ? mark : [])]),
  );
  if (methods.delete && !softDelete) privileges.push({ command: 'delete', column: null });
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
