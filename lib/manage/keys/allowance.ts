import { sql } from 'kysely';
import { conflict } from '../../platform/base/errors';
import type { Db } from '../../platform/db/database';
import { folded } from '../../platform/db/folding';
import { isCurrent } from '../../platform/db/key-status';
import type { Config } from '../../platform/instance/config';
import { lockOwners, type Owner } from '../owners/owners';
import { findKey, type KeyRow, lockKey } from './read';

// Whether a key is current depends on the time, so no index can enforce unique names or the allowance. The owner's
// lock does.

export async function lockKeyAndOwner(db: Db, id: string): Promise<KeyRow> {
  await lockOwners(db, 'keys', (await findKey(db, id)).eco_id);
  return lockKey(db, id);
}

const currentKeys = (db: Db, ownerId: string) =>
  db.selectFrom('eco_api_keys as k').select('k.id').where('k.eco_id', '=', ownerId).where(isCurrent);

export async function assertNameIsFree(db: Db, ownerId: string, name: string, exceptKeyId = '') {
  const holder = await currentKeys(db, ownerId)
    .where('k.folded_name', '=', folded(name))
    .where('k.id', '<>', exceptKeyId)
    .limit(1)
    .executeTakeFirst();
  if (holder) throw conflict('DUPLICATE_NAME', `A key with the name "${name}" already exists`);
}

export async function assertRoomForKey(db: Db, config: Config, owner: Owner, planned: number | null) {
  if (owner.type === 'system' && planned === null) return;
  const max = planned ?? config[owner.type === 'user' ? 'API_KEY_MAX_PER_USER' : 'API_KEY_MAX_PER_ORG'];
  const { count } = await db
    .selectFrom(currentKeys(db, owner.id).limit(max).as('current_keys'))
    .select(sql<number>`count(*)::int`.as('count'))
    .executeTakeFirstOrThrow();
  if (count >= max)
    throw conflict('KEY_LIMIT_REACHED', `The limit of ${max} keys is reached. Revoke one first`);
}
