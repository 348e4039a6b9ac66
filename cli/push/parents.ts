import { ancestorsOf } from '../../lib/api/tables/owned-table';
import type { KeyTable } from './table-access';

/**
 * A child's policy looks for its parent as the key, and the parent's scope is not needed for that. So each parent's
 * policy accepts its children's scopes, and keys may read the column that the children point at.
 */
export function openParents(tables: Map<number, KeyTable>): void {
  for (const child of [...tables.values()]) {
    const scopes = [child.methods.read.scope, ...(child.alsoReadBy ?? [])];
    for (const { parent } of [child, ...ancestorsOf(child)]) {
      if (!parent) continue;
      const table = tables.get(parent.table.oid) as KeyTable;
      tables.set(table.oid, {
        ...table,
        alsoReadBy: [...new Set([...(table.alsoReadBy ?? []), ...scopes])].sort(),
        pointedAt: [...(table.pointedAt ?? []), parent.to],
      });
    }
  }
}
