import type pg from 'pg';
import type { DeclaredTable } from '../../lib/api/config/table-entry';
import { named } from '../../lib/api/tables/catalogue';
import { type InspectedRelation, inspectRelations } from '../../lib/api/tables/inspect';
import { type ListedTable, ownedTableFrom } from '../../lib/api/tables/owned-table';
import { type Listed, listedIn } from '../../lib/api/tables/ownership';
import { mustExist, type Relation, TableFault } from '../../lib/api/tables/relation';
import { tableFrom } from '../../lib/api/tables/table';
import { rowsOn } from '../../lib/platform/db/client';
import type { GuardedTable } from '../policy/guarded-table';
import { apiWarnings } from './api-warnings';

/** An entry of the file, with its table or view. */
export type CheckedTable = InspectedRelation & ListedTable;

/** A table or view that the role of keys reaches because of an entry of the file. */
export interface KeyTable extends GuardedTable {
  entryName: string;
  /** It has no entry of its own, and is open for the view that `entryName` names. */
  implied?: boolean;
  /** The grants that the views over it need, which its policies record. */
  forViews?: string[];
}

export function refuseOurs({ sql }: Relation): void {
  if (/^(eco_private\.|public\.eco_)/.test(sql)) throw new Error(`${sql} belongs to Nexus Keys.`);
}

/** Has whatever `check` throws name the file, the entry and the field at fault. */
function ofEntry<T>(entry: DeclaredTable, file: string, check: () => T): T {
  try {
    return check();
  } catch (cause) {
    const field = cause instanceof TableFault && cause.field ? `.${cause.field}` : '';
    throw new Error(`${file}: tables.${entry.name}${field}: ${(cause as Error).message}`, { cause });
  }
}

function checkTable(
  found: InspectedRelation | undefined,
  entry: DeclaredTable,
  listed: Listed[],
): CheckedTable {
  const relation = mustExist(found, entry.from);
  refuseOurs(relation);
  return ownedTableFrom(relation, entry, listed);
}

/** Each entry's table or view, in the order of the entries. */
export async function checkTables(client: pg.Client, entries: DeclaredTable[], file: string) {
  const relations = await inspectRelations(rowsOn(client), named(entries.map(({ from }) => from)));
  const listed = listedIn(entries, relations);
  const tables: CheckedTable[] = [];
  for (const [place, entry] of entries.entries()) {
    const table = ofEntry(entry, file, () => checkTable(relations[place], entry, listed));
    const twin = tables.find(({ oid }) => oid === table.oid);
    if (twin) {
      throw new Error(
        `${file}: tables.${entry.name}: ${table.sql} is already tables.${twin.entry.name}. A table has one entry.`,
      );
    }
    tables.push(table);
  }
  return tables;
}

export const keyTablesOf = (tables: CheckedTable[]) =>
  tables
    .filter(({ as }) => as === 'key')
    .map((table) => ({ ...table, entryName: table.entry.name }) as KeyTable);

/** Checks that the API can serve each entry, and gives warnings. */
export function checkServable(tables: CheckedTable[], file: string): string[] {
  const listed = tables.map((table) => ({ entry: table.entry, relation: table }));
  return tables.flatMap((checked) => {
    const table = ofEntry(checked.entry, file, () => tableFrom(checked, checked.entry, listed));
    return apiWarnings(table, checked, listed);
  });
}
