import { forbidden, NexusError } from '../../platform/base/errors';
import type { Caller } from '../../platform/base/verdicts';
import { type DeclaredTable, type OwnerType, ownerTypeOf } from '../config/table-entry';
import { lacksActingUser } from '../people/people';
import type { Table } from '../tables/table';
import { hasTestRows } from './narrowing';

// Why a key has no rows in a table. Postgres would only give it an empty list.

function refusal(
  entry: DeclaredTable,
  key: Caller,
  ownerType: OwnerType | undefined,
  takesTestKeys: boolean,
) {
  if (ownerType && key.owner.type !== ownerType)
    return forbidden(`Only ${ownerType} keys reach ${entry.name}`, 'WRONG_OWNER');
  if (key.test_mode && !takesTestKeys) return forbidden(`Only live keys reach ${entry.name}`, 'WRONG_MODE');
  return entry.as === 'user' && !key.acting_user ? lacksActingUser() : undefined;
}

/** For an entry with no parent. */
export const refusalByEntry = (entry: DeclaredTable, key: Caller) =>
  refusal(entry, key, ownerTypeOf(entry), entry.test !== undefined);

export const refusalByTable = (table: Table, key: Caller) =>
  refusal(table.entry, key, table.ownerType, hasTestRows(table));

export const notOffered = ({ entry }: Table) =>
  new NexusError(405, 'METHOD_NOT_ALLOWED', `Rows of ${entry.name} cannot be created through this API`);
