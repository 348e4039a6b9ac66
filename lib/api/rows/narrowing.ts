import type { Caller } from '../../platform/base/verdicts';
import type { OwnedTable } from '../tables/owned-table';
import { allOf, type Bind, hasValue, holdsId } from '../tables/sql';

// Which of a table's rows exist for a key. Every statement has these conditions, and so does every check of a
// reference, since the app's own policies may show a user public rows, and their rows in other teams.

/** The id that the app's own tables know a key's owner by. */
export const ownerIdOf = ({ owner }: Caller) => owner.external_id ?? owner.user_id ?? '';

/** Whether test keys have rows of their own in the table. */
export const hasTestRows = ({ test, parent }: OwnedTable): boolean =>
  parent ? hasTestRows(parent.table) : test !== undefined;

interface Options {
  /** The table's alias. */
  row?: string;
  /** Our policies see to the owner and the mode, for a query that runs as the role of keys. */
  hasOurPolicies?: boolean;
}

function ownerConditions(
  { ownerType, owner, test }: OwnedTable,
  key: Caller,
  row: string,
  bind: Bind,
): string[] {
  const conditions = [];
  if (owner)
    conditions.push(key.owner.type === ownerType ? holdsId(owner, ownerIdOf(key), row, bind) : 'false');
  if (test) conditions.push(`${row}.${test.sql} is ${key.test_mode ? 'true' : 'not true'}`);
  else if (key.test_mode) conditions.push('false');
  return conditions;
}

export function narrowing(table: OwnedTable, key: Caller, bind: Bind, options: Options = {}): string[] {
  const { row = 't', hasOurPolicies = table.as === 'key' } = options;
  const { owner, parent, where, softDelete } = table;
  const conditions = where.map(({ column, text }) => hasValue(column, text, row, bind));
  if (softDelete)
    conditions.push(`${row}.${softDelete.sql} is ${softDelete.baseType === 'boolean' ? 'not true' : 'null'}`);
  if (parent) {
    const above = `${row}p`;
    const isItsParent = `${above}.${parent.to.sql} = ${row}.${owner?.sql}`;
    const exists = narrowing(parent.table, key, bind, { row: above, hasOurPolicies });
    conditions.push(
      `exists (select from ${parent.table.sql} ${above} where ${allOf([isItsParent, ...exists])})`,
    );
  } else if (!hasOurPolicies) {
    conditions.push(...ownerConditions(table, key, row, bind));
  }
  return conditions;
}
