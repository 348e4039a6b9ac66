import { notFound } from '../../platform/base/errors';
import { ID_PATTERN } from '../../platform/base/ids';
import type { Db } from '../../platform/db/database';

export async function assertKeyIsVisible(db: Db, id: string): Promise<void> {
  const key =
    ID_PATTERN.test(id) &&
    (await db.selectFrom('eco_api_keys').select('id').where('id', '=', id).executeTakeFirst());
  if (!key) throw notFound('API key');
}
