import { sql, type SqlBool } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { SYSTEM_ID } from '../../platform/base/ids';
import { claimedKeyId, idStartOf } from '../../verdict/credentials/key-format';
import type { Db } from '../../platform/db/database';
import { folded } from '../../platform/db/folding';
import { hasStatus, keyStatus } from '../../platform/db/key-status';
import { nextCursorField, pageFields, readPage } from '../../platform/db/paging';
import { searchField } from '../../platform/input/fields';
import { ownerFilterField, ownerOrAll } from '../owners/owners';
import { recentUsage } from '../usage/buckets';
import { keyObject, keyStatusField } from './objects';
import { selectKeys, toKeyObject } from './read';

const listKeysRequest = z.object({
  status: keyStatusField.optional(),
  q: searchField.optional(),
  owner: ownerFilterField.optional(),
  include: z.enum(['recent_usage']).optional(),
  ...pageFields('eco'),
});

const keyListObject = z.object({
  keys: z.array(keyObject),
  total: z.int().describe('Keys that match the filters, on all pages'),
  active: z.int(),
  inactive: z.int(),
  next_cursor: nextCursorField,
});

type ListKeysRequest = z.output<typeof listKeysRequest>;
export type KeyList = z.infer<typeof keyListObject>;

function matches(q: string, whose: string, admin: boolean) {
  const idStart = idStartOf(q) ?? q;
  const byKey = sql`strpos(k.folded_name, ${folded(q)}) > 0 or starts_with(k.id, ${idStart}) or k.redacted_key = ${q}`;
  const byOwner = sql`(select strpos(lower(o.label), lower(${q})) > 0 from public.eco_identities o where o.eco_id = k.eco_id)`;
  const match = whose === 'all' ? sql<SqlBool>`(${byKey} or ${byOwner})` : sql<SqlBool>`(${byKey})`;

  // Other owners have an allowance, so their own index is narrow enough.
  const unbounded = admin && (whose === 'all' || whose === SYSTEM_ID);
  const tooShortForIndex = [...q].length < 3 || 'eco_api_'.startsWith(q) || /^eco_api_.{0,3}$/.test(q);
  if (!unbounded || tooShortForIndex) return match;
  const searches = [...new Set([q, idStart])].map(
    (term) => sql`select eco_private.search_keys(${term}, ${folded(term)})`,
  );
  return sql<SqlBool>`k.id = any (array(${sql.join(searches, sql` union `)})) and ${match}`;
}

async function countAll(db: Db, whose: string) {
  const counts = sql<{ status: string; count: number }>`select * from eco_private.count_keys(${whose})`;
  return (await counts.execute(db)).rows;
}

async function listKeys(actor: Actor, request: ListKeysRequest): Promise<KeyList> {
  const { owner, status, q, include } = request;
  return actAs(actor, async (db) => {
    const whose = await ownerOrAll(db, actor, owner, "list everyone's keys");
    let matching = selectKeys(db);
    if (whose !== 'all') matching = matching.where('k.eco_id', '=', whose);
    if (status) matching = matching.where(hasStatus[status]);
    if (q) matching = matching.where(matches(claimedKeyId(q) ?? q, whose, actor.admin));

    const { rows, next_cursor } = await readPage(matching, 'k', request);
    const ids = rows.map((row) => row.id);
    const usage = include && (await recentUsage(db, ids));
    const keys = rows.map((row) => ({ ...toKeyObject(row), recent_usage: usage?.get(row.id) }));

    const counts = q
      ? await matching
          .clearSelect()
          .select([keyStatus.as('status'), sql<number>`count(*)::int`.as('count')])
          .groupBy(sql`1`)
          .execute()
      : (await countAll(db, whose)).filter((count) => !status || count.status === status);
    const total = counts.reduce((sum, { count }) => sum + count, 0);
    const active = counts.find((count) => count.status === 'active')?.count ?? 0;
    return { keys, total, active, inactive: total - active, next_cursor };
  });
}

export const listKeysOperation = operation({
  method: 'GET',
  path: '/keys/list',
  summary: "List an owner's keys",
  scope: 'keys.read',
  query: listKeysRequest,
  response: keyListObject,
  run: ({ actor, query }) => listKeys(actor, query),
});
