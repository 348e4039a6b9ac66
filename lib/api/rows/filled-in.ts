import { forbidden } from '../../platform/base/errors';
import { lacksActingUser } from '../people/people';
import { isRequired } from '../tables/relation';
import { canHoldId } from '../tables/sql';
import { ownerIdOf } from './narrowing';
import type { Reach } from './statements';
import type { Assignment } from './values';

/** What a new row gets from its key and from the config. */
export function filledIn({ table, key }: Reach): Assignment[] {
  const { owner, parent, test, authors, where, softDelete } = table;
  const values = where.map(({ column, text }): Assignment => [column, text]);
  if (owner && !parent) {
    const id = ownerIdOf(key);
    if (!canHoldId(owner, id))
      throw forbidden(`This key's owner cannot have ${table.entry.name}`, 'WRONG_OWNER');
    values.push([owner, id]);
  }
  if (test) values.push([test, String(key.test_mode)]);
  if (softDelete && isRequired(softDelete)) values.push([softDelete, 'false']);
  for (const author of authors) {
    if (key.acting_user) values.push([author, key.acting_user]);
    else if (!author.nullable) throw lacksActingUser();
  }
  return values;
}
