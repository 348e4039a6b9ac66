import { sql, type SqlBool } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import type { OwnerType } from '../base/verdicts';
import type { Db } from '../db/database';
import { nextCursorField, pageFields, pageOf, splitPage } from '../db/paging';
import { searchField, timeText } from '../input/fields';
import { TENANT_PREFIX } from './names';
import { assertExists, findOwner, ownerTypeField, requireAdmin } from './owners';

export const ownerSummary = z.object({
  id: z.string(),
  type: ownerTypeField,
  label: z.string(),
  external_id: z.string().nullable().describe("The app's own id for a tenant"),
});

export const ownerObject = ownerSummary
  .extend({ enabled: z.boolean(), metadata: z.record(z.string(), z.unknown()), created_at: timeText })
  .meta({ id: 'Owner' });
export type OwnerObject = z.infer<typeof ownerObject>;

const listOwnersRequest = z.object({
  q: searchField.optional().describe("Part of a label, or a whole id or tenant's id"),
  type: ownerTypeField.optional(),
  ...pageFields('eco'),
});
const ownerListObject = z.object({ owners: z.array(ownerObject), next_cursor: nextCursorField });
export type OwnerList = z.infer<typeof ownerListObject>;

const selectOwners = (db: Db) =>
  db
    .selectFrom(
      db
        .selectFrom('eco_identities')
        .selectAll()
        .select('eco_id as id')
        .where('deleted_at', 'is', null)
        .as('o'),
    )
    .select(['o.id', 'o.type', 'o.external_id', 'o.enabled', 'o.metadata', 'o.created_at'])
    .select(sql<string>`eco_private.present_label(o.user_id, o.label)`.as('label'))
    .$narrowType<{ type: OwnerType }>();

type OwnerRow = Awaited<ReturnType<ReturnType<typeof selectOwners>['executeTakeFirstOrThrow']>>;

const toOwnerObject = (row: OwnerRow): OwnerObject => ({
  id: row.id,
  type: row.type,
  label: row.label,
  external_id: row.external_id,
  enabled: row.enabled,
  metadata: row.metadata as OwnerObject['metadata'],
  created_at: row.created_at.toISOString(),
});

export const readOwner = async (db: Db, id: string) =>
  toOwnerObject(await selectOwners(db).where('o.id', '=', id).executeTakeFirstOrThrow());

function matches(q: string) {
  const term = q.startsWith(TENANT_PREFIX) ? q.slice(TENANT_PREFIX.length) : q;
  const match = sql<SqlBool>`(strpos(lower(o.label), lower(${term})) > 0 or o.id = ${term} or o.external_id = ${term})`;
  if ([...term].length < 3) return match;
  return sql<SqlBool>`o.id = any (array(select eco_private.search_owners(${term}))) and ${match}`;
}

function listOwners(actor: Actor, request: z.output<typeof listOwnersRequest>): Promise<OwnerList> {
  requireAdmin(actor, 'list owners');
  return actAs(actor, async (db) => {
    let query = selectOwners(db);
    if (request.type) query = query.where('o.type', '=', request.type);
    if (request.q) query = query.where(matches(request.q));
    const { rows, next_cursor } = splitPage(await pageOf(query, 'o', request).execute(), request.limit);
    return { owners: rows.map(toOwnerObject), next_cursor };
  });
}

export const listOwnersOperation = operation({
  method: 'GET',
  path: '/owners',
  summary: 'List and search owners (admins)',
  scope: 'keys.read',
  query: listOwnersRequest,
  response: ownerListObject,
  run: ({ actor, query }) => listOwners(actor, query),
});

export const getOwnerOperation = operation({
  method: 'GET',
  path: '/owners/{owner}',
  summary: 'Read an owner',
  scope: 'keys.read',
  response: ownerObject,
  run: ({ actor, params }) =>
    actAs(actor, async (db) => readOwner(db, assertExists(await findOwner(db, actor, params.owner)).id)),
});
