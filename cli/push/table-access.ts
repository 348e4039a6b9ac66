import type pg from 'pg';
import type { DeclaredTable } from '../../lib/api/config/check';
import { rowsOn } from '../../lib/platform/db/client';
import { readTables, type Table as ServedTable, tableFrom } from '../../lib/api/tables/table';
import { columnOf } from '../../lib/api/tables/relation';
import { type Declaration, declare } from '../../lib/api/tables/owned-table';
import { type Column, inspectRelation, type Table } from '../../lib/api/tables/inspect';
import { warningsFor } from '../policy/warnings';
import { keyHolderPolicies, usagesFor } from '../policy/write';
import { blaming } from './change';

/** One action on one column, which is quoted for SQL, or on the whole table. */
export interface Privilege {
  action: string;
  column: string | null;
}

/** An entry of the file, as the database has its table. */
export interface CheckedTable extends Declaration {
  name: string;
  read: Column[];
  write: Column[];
  /** It has no entry of its own, and is open for the view `name`. */
  implied?: boolean;
  /** The grants that the views over it need, which its policies record. */
  forViews?: string[];
}

export function refuseOurs({ sql }: Table): void {
  if (/^(eco_private\.|public\.eco_)/.test(sql)) throw new Error(`${sql} belongs to Nexus Keys.`);
}

/** Finds an entry's table and columns, and checks them. An error names the file and the field. */
export async function checkTable(
  client: pg.Client,
  entry: DeclaredTable,
  file: string,
): Promise<CheckedTable> {
  const { name } = entry;
  const place = `${file}: tables.${name}`;
  const table = await blaming(place, () => inspectRelation(client, entry.from));
  await blaming(place, () => refuseOurs(table));
  const columnsIn = (field: 'tenant' | 'user' | 'test' | 'read' | 'write') =>
    blaming(`${place}.${field}`, () => [
      ...new Set([entry[field] ?? []].flat().map((one) => columnOf(table, one))),
    ]);
  const filled = [...(await columnsIn('tenant')), ...(await columnsIn('user')), ...(await columnsIn('test'))];
  const [read, write] = [await columnsIn('read'), await columnsIn('write')];
  const respelt = write.find((column) => filled.includes(column));
  if (respelt)
    throw new Error(`${place}.write must not have ${respelt.sql}, which is filled in from the key`);

  const writes = entry.write && `${name}.write`;
  const scopes = {
    select: `${name}.read`,
    ...(writes && { insert: writes }),
    ...(writes && write.length > 0 && { update: writes }),
    ...(writes && entry.delete && { delete: writes }),
  };
  return { ...(await blaming(place, () => declare(table, entry, scopes))), name, read, write };
}

function repeatedKeyWarning({ sql, key }: ServedTable, owner: Column): string {
  return (
    `No unique index keeps an owner from having two rows of ${sql} with one ${key.sql}. The API cannot change or ` +
    `delete such rows, and a page may skip one. Add: create unique index on ${sql} (${owner.sql}, ${key.sql});`
  );
}

/** Checks that the API can serve each entry, and gives warnings. */
export async function checkServable(
  client: pg.Client,
  entries: DeclaredTable[],
  checked: CheckedTable[],
  file: string,
): Promise<string[]> {
  const found = await readTables(rowsOn(client), entries, entries);
  const warnings = [];
  for (const [place, entry] of entries.entries()) {
    const table = await blaming(`${file}: tables.${entry.name}`, () =>
      tableFrom(found[place], entry, entries),
    );
    const {
      owner,
      table: { kind },
    } = checked[place] as CheckedTable;
    if (kind === 'table' && !table.keyIsUnique) warnings.push(repeatedKeyWarning(table, owner));
  }
  return warnings;
}

/** All that gives keys a table. */
export function accessTo(checked: CheckedTable) {
  const { read, write, owner, test, scopes } = checked;
  const on = (action: string, columns: Column[]) => columns.map(({ sql }) => ({ action, column: sql }));
  const privileges: Privilege[] = [
    ...on('select', read),
    ...on('insert', scopes.insert ? [...write, owner, ...(test ? [test] : [])] : []),
    ...on('update', write),
    ...(scopes.delete ? [{ action: 'delete', column: null }] : []),
  ];
  return {
    privileges,
    // A view reaches a table without naming its schema.
    usages: checked.implied ? [] : usagesFor(checked),
    policies: keyHolderPolicies(checked),
    warnings: warningsFor(checked, 'eco_key_holder'),
  };
}

/** As GRANT writes them: `select (a, b), delete`. */
export function writePrivileges(privileges: Privilege[]): string {
  return [...new Set(privileges.map(({ action }) => action))]
    .map((action) => {
      const columns = privileges.filter((one) => one.action === action).map(({ column }) => column);
      return columns.includes(null) ? action : `${action} (${columns.join(', ')})`;
    })
    .join(', ');
}
