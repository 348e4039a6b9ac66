import type { InspectedRelation, SqlCommand } from '../../lib/api/tables/inspect';
import type { OwnedTable } from '../../lib/api/tables/owned-table';
import type { Listed } from '../../lib/api/tables/ownership';
import { writtenForeignKeysOf } from '../../lib/api/tables/references';
import type { Table } from '../../lib/api/tables/table';
import { indexWarnings } from '../policy/warnings';
import { permissivePoliciesFor, usersMay } from '../policy/users-rights';

// What will keep a table's routes from doing what its entry seems to say.

type Inspected = InspectedRelation & OwnedTable;

const listOf = (columns: { sql: string }[]) => columns.map(({ sql }) => sql).join(', ');

function repeatedKey({ sql, kind, key, keyIsUnique, owner, parent }: Table): string[] {
  if (kind !== 'table' || keyIsUnique) return [];
  const indexed = owner && !parent ? [owner, ...key] : key;
  return [
    `No unique index keeps an owner from having two rows of ${sql} with one ${listOf(key)}. The API cannot change or ` +
      `delete such rows, and a page may skip one. Add: create unique index on ${sql} (${listOf(indexed)});`,
  ];
}

const neverFilled = ({ sql, entry, unfilled }: Table) =>
  unfilled.map(
    (column) =>
      `${sql}.${column.sql} is required, and nothing fills it, so POST /${entry.name} is not offered. ` +
      'Put it in "create", "author" or "where", or give it a default.',
  );

function asKey(table: Table, inspected: Inspected, listed: Listed[]): string[] {
  const unchecked = writtenForeignKeysOf(table).filter(
    ({ target, targetHasRowSecurity }) =>
      targetHasRowSecurity && !listed.some(({ relation }) => relation.sql === target),
  );
  const warnings = unchecked.map(
    ({ target, pairs }) =>
      `A key can point ${table.sql}.${pairs.map(({ from }) => from).join(', ')} at any owner's row of ${target}. ` +
      `List that table, or use as: 'user'.`,
  );
  const commands: SqlCommand[] = ['select', 'insert', 'update', 'delete'];
  const passed = new Set(commands.flatMap((command) => permissivePoliciesFor(inspected, command)));
  if (passed.size > 0) {
    const names = [...passed].map(({ name }) => name).join(', ');
    warnings.push(
      `Keys pass by the app's policies on ${table.sql}: ${names}. With as: 'user' they would bind keys too.`,
    );
  }
  return warnings;
}

function asUser(table: Table, inspected: Inspected): string[] {
  const { read, create, update, delete: deletes } = table.methods;
  const needs = [
    ['select', read.columns],
    ['insert', create?.columns],
    ['update', update?.columns],
    table.softDelete
      ? (['update', deletes && [table.softDelete]] as const)
      : (['delete', deletes?.columns] as const),
  ] as const;
  const refused = needs.flatMap(([command, columns]) => {
    if (!columns) return [];
    if (!usersMay(inspected, command)) return [`${command} on ${table.sql}`];
    const closed = columns.filter((column) => !usersMay(inspected, command, column));
    return closed.length > 0 ? [`${command} ${listOf(closed)} of ${table.sql}`] : [];
  });
  return [
    ...refused.map((what) => `The app's grants and policies let no user ${what}, so no key can.`),
    ...indexWarnings(inspected),
  ];
}

export const apiWarnings = (table: Table, inspected: Inspected, listed: Listed[]) => [
  ...repeatedKey(table),
  ...neverFilled(table),
  ...(table.as === 'user' ? asUser(table, inspected) : asKey(table, inspected, listed)),
];
