import { sql, type SqlBool } from 'kysely';
import { actAs, type Actor } from '../actor';
import { pageOf, splitPage } from '../db/paging';
import { findOwner, requireAdmin } from '../owners/owners';
import { folded, hasStatus, selectKeys, toKeyObject } from './read';
import type { KeyList, ListKeysRequest } from './schemas';
import { claimedKeyId } from './secret';

function matches(q: string) {
  return sql<SqlBool>`(
    strpos(k.folded_name, ${folded(q)}) > 0
    or starts_with(k.id, ${claimedKeyId(q) ?? q})
    or k.redacted_key = ${q}
  )`;
}

export async function listKeys(actor: Actor, request: ListKeysRequest): Promise<KeyList> {
  const { owner, status, q, limit } = request;
  if (owner === 'all') requireAdmin(actor, "list everyone's keys");

  return actAs(actor, async (db) => {
    let matching = selectKeys(db);
    if (owner !== 'all') matching = matching.where('k.eco_id', '=', (await findOwner(db, actor, owner)).id);
    if (status) matching = matching.where(hasStatus[status]);
    if (q) matching = matching.where(matches(q));

    const { rows, next_cursor } = splitPage(await pageOf(matching, 'k', request).execute(), limit);
    const { total, active } = await matching
      .clearSelect()
      .select([
        sql<number>`count(*)::int`.as('total'),
        sql<number>`count(*) filter (where ${hasStatus.active})::int`.as('active'),
      ])
      .executeTakeFirstOrThrow();
    return { keys: rows.map(toKeyObject), total, active, inactive: total - active, next_cursor };
  });
}
