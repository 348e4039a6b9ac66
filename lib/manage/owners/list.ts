import { sql, type SqlBool } from 'kysely';
import { z } from 'zod';
import { invalid } from '../../platform/base/errors';
import { ID_PATTERN } from '../../platform/base/ids';
import { TENANT_PREFIX } from '../../platform/base/owner-names';
import type { Db } from '../../platform/db/database';
import { nextCursorField, pageFields, readPage } from '../../platform/db/paging';
import { present } from '../../platform/db/present';
import { parseFields, searchField } from '../../platform/input/fields';
import { actAs } from '../actors/actor';
import { operation } from '../actors/operation';
import { ownerTypeField, requireAdmin } from './owners';
import { ownerObject, selectOwners } from './read';

const byTime = z.object(pageFields('eco'));

const listOwnersRequest = z.object({
  q: searchField.optional().describe("Part of a label, or a whole id or tenant's id"),
  type: ownerTypeField.optional(),
  status: z
    .enum(['enabled', 'disabled', 'deleted'])
    .optional()
    .describe('Deleted owners are listed only on request, until they are erased'),
  plan: searchField.optional().describe('Those to whom this plan is assigned'),
  order: z
    .enum(['newest', 'usage'])
    .default('newest')
    .describe('`usage` puts the most requests this month first'),
  limit: byTime.shape.limit,
  cursor: z.string().optional(),
});
type ListOwnersRequest = z.output<typeof listOwnersRequest>;

const listedOwnerObject = ownerObject.extend({
  month_requests: z.int().describe('The requests that it has been charged in its present month'),
});
const ownerListObject = z.object({ owners: z.array(listedOwnerObject), next_cursor: nextCursorField });
export type OwnerList = z.infer<typeof ownerListObject>;

const HAS_STATUS = {
  existing: sql<SqlBool>`o.deleted_at is null`,
  enabled: sql<SqlBool>`o.deleted_at is null and o.enabled`,
  disabled: sql<SqlBool>`o.deleted_at is null and not o.enabled`,
  deleted: sql<SqlBool>`o.deleted_at is not null and o.erased_at is null`,
};

function matches(q: string, amongDeleted: boolean) {
  const term = q.startsWith(TENANT_PREFIX) ? q.slice(TENANT_PREFIX.length) : q;
  const match = sql<SqlBool>`(strpos(lower(o.label), lower(${term})) > 0 or o.id = ${term} or o.external_id = ${term})`;
  // Deleted owners have an index of their own, and search_owners does not know a deleted tenant by its id.
  if (amongDeleted || [...term].length < 3) return match;
  return sql<SqlBool>`o.id = any (array(select eco_private.search_owners(${term}))) and ${match}`;
}

function matching(db: Db, { status, type, plan, q }: ListOwnersRequest) {
  let query = selectOwners(db).where(HAS_STATUS[status ?? 'existing']);
  if (type) query = query.where('o.type', '=', type);
  if (plan) query = query.where('o.plan', '=', plan);
  return q ? query.where(matches(q, status === 'deleted')) : query;
}

async function newestFirst(db: Db, request: ListOwnersRequest) {
  const { cursor } = parseFields(byTime, [['cursor', request.cursor]]);
  const { rows, next_cursor } = await readPage(matching(db, request), 'o', { limit: request.limit, cursor });
  const usage = await sql<{ id: string; requests: string }>`
    select * from eco_private.month_requests(${rows.map(({ id }) => id)})`.execute(db);
  const requestsOf = new Map(usage.rows.map(({ id, requests }) => [id, requests]));
  return { rows: rows.map((row) => ({ ...row, requests: requestsOf.get(row.id) ?? '0' })), next_cursor };
}

function placeIn(cursor: string) {
  const [requests = '', id = ''] = Buffer.from(cursor, 'base64url').toString().split(' ');
  if (/^\d{1,18}$/.test(requests) && ID_PATTERN.test(id)) return sql`(${requests}::bigint, ${id})`;
  throw invalid('cursor', 'must be the next_cursor of an earlier page of this list, unchanged');
}

/** This sums the month of every owner, so it takes longer as they grow in number. */
async function busiestFirst(db: Db, request: ListOwnersRequest) {
  const { limit, cursor } = request;
  const usage = sql<{ id: string; requests: string }>`(select * from eco_private.month_requests(null))`;
  const requests = sql<string>`coalesce(u.requests, 0)`;
  let query = matching(db, request).leftJoin(usage.as('u'), 'u.id', 'o.id').select(requests.as('requests'));
  if (cursor !== undefined) query = query.where(sql<SqlBool>`(${requests}, o.id) < ${placeIn(cursor)}`);
  const found = await query
    .orderBy(requests, 'desc')
    .orderBy('o.id', 'desc')
    .limit(limit + 1)
    .execute();
  const rows = found.slice(0, limit);
  const last = found.length > limit ? rows.at(-1) : undefined;
  return {
    rows,
    next_cursor: last ? Buffer.from(`${last.requests} ${last.id}`).toString('base64url') : null,
  };
}

export const listOwnersOperation = operation({
  method: 'GET',
  path: '/owners',
  summary: 'List and search owners (admins)',
  scope: 'keys.read',
  query: listOwnersRequest,
  response: ownerListObject,
  run({ actor, query: request }) {
    requireAdmin(actor, 'list owners');
    return actAs(actor, async (db) => {
      const readOwners = request.order === 'usage' ? busiestFirst : newestFirst;
      const { rows, next_cursor } = await readOwners(db, request);
      const owners = rows.map((row) =>
        present(listedOwnerObject, { ...row, month_requests: Number(row.requests) }),
      );
      return { owners, next_cursor };
    });
  },
});
