import type pg from 'pg';
import type { OwnerNames } from '../../lib/api/config/table-entry';
import { named } from '../../lib/api/tables/catalogue';
import { inspectRelations } from '../../lib/api/tables/inspect';
import { methodsOf, PLAIN_SHAPE } from '../../lib/api/tables/owned-table';
import { ownershipOf } from '../../lib/api/tables/ownership';
import { mustExist } from '../../lib/api/tables/relation';
import { rowsOn } from '../../lib/platform/db/client';
import type { GuardedTable } from './guarded-table';

/** A table as `nexus-keys policy` opens it: all its columns, under one scope to read and one to write. */
export async function readWholeTable(
  client: pg.Client,
  name: string,
  owner: OwnerNames,
  { read, write }: { read: string; write?: string | undefined },
): Promise<GuardedTable> {
  const [found] = await inspectRelations(rowsOn(client), named([name]));
  const table = mustExist(found, name);
  if (table.kind !== 'table')
    throw new Error(`${JSON.stringify(name)} is not a table. Name the one that holds its rows.`);
  const scopes = write ? { read, create: write, update: write, delete: write } : { read };
  const methods = methodsOf(scopes, table.columns, table.columns);
  return { ...table, ...PLAIN_SHAPE, ...ownershipOf(table, owner), methods } as GuardedTable;
}
