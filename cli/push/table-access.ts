import type pg from 'pg';
import type { DeclaredTable } from '../../lib/api/config/table-entry';
import { named } from '../../lib/api/tables/catalogue';
import { type InspectedRelation, inspectRelations } from '../../lib/api/tables/inspect';
import { ownedTableFrom } from '../../lib/api/tables/owned-table';
import { mustExist, type Relation, TableFault } from '../../lib/api/tables/relation';
import { listedIn, type Table, tableFrom } from '../../lib/api/tables/table';
import { rowsOn } from '../../lib/platform/db/client';
import type { GuardedTable } from '../policy/guarded-table';
import { blaming } from './change';

/** A table or view that keys reach because of an entry of the file. */
export interface CheckedTable extends GuardedTable {
  entryName: string;
  /** It has no entry of its own, and is open for the view that `entryName` names. */
  implied?: boolean;
  /** The grants that the views over it need, which its policies record. */
  forViews?: string[];
}

export function refuseOurs({ sql }: Relation): void {
  if (/^(eco_private\.|public\.eco_)/.test(sql)) throw new Error(`${sql} belongs to Nexus Keys.`);
}

/** An error names the file, the entry and the field at fault. */
function checkTable(found: InspectedRelation | undefined, entry: DeclaredTable, file: string): CheckedTable {
  try {
    const relation = mustExist(found, entry.from);
    refuseOurs(relation);
    return { ...ownedTableFrom(relation, entry), entryName: entry.name };
  } catch (cause) {
    const field = cause instanceof TableFault && cause.field ? `.${cause.field}` : '';
    throw new Error(`${file}: tables.${entry.name}${field}: ${(cause as Error).message}`, { cause });
  }
}

/** Each entry's table or view, in the order of the entries. */
export async function checkTables(client: pg.Client, entries: DeclaredTable[], file: string) {
  const relations = await inspectRelations(rowsOn(client), named(entries.map(({ from }) => from)));
  const tables: CheckedTable[] = [];
  for (const [place, entry] of entries.entries()) {
    const table = checkTable(relations[place], entry, file);
    const twin = tables.find(({ oid }) => oid === table.oid);
    if (twin) {
      throw new Error(
        `${file}: tables.${entry.name}: ${table.sql} is already tables.${twin.entryName}. A table has one entry.`,
      );
    }
    tables.push(table);
  }
  return tables;
}

function repeatedKeyWarning({ sql, key, owner }: Table): string {
  return (
    `No unique index keeps an owner from having two rows of ${sql} with one ${key.sql}. The API cannot change or ` +
    `delete such rows, and a page may skip one. Add: create unique index on ${sql} (${owner.sql}, ${key.sql});`
  );
}

/** Checks that the API can serve each entry, and gives warnings. */
export async function checkServable(entries: DeclaredTable[], relations: Relation[], file: string) {
  const listed = listedIn(entries, relations);
  const warnings = [];
  for (const [place, entry] of entries.entries()) {
    const table = await blaming(`${file}: tables.${entry.name}`, () =>
      tableFrom(relations[place], entry, listed),
    );
    if (table.kind === 'table' && !table.keyIsUnique) warnings.push(repeatedKeyWarning(table));
  }
  return warnings;
}
