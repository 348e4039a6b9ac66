import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { timeOfRequest, UUID_PATTERN } from '../../platform/base/ids';
import { nextCursorField } from '../../platform/db/paging';
import { present } from '../../platform/db/present';
import { assertOrdered } from '../../platform/db/range';
import { pageOrCsv } from '../../platform/http/csv';
import { idField, isStorable, numberParameter } from '../../platform/input/fields';
import { ownerFilterField, ownerOrAll } from '../owners/owners';
import { listLogsRequest, logObject, readLogPage, selectLogs, viaOf } from './logs';

const plainText = (max: number) =>
  z.string().max(max, `must be at most ${max} characters`).refine(isStorable, 'must be plain text');

const via = z.enum(['key', 'session']);

const listRequestsRequest = listLogsRequest.extend({
  owner: ownerFilterField.optional(),
  request_id: z
    .string()
    .trim()
    .toLowerCase()
    .regex(UUID_PATTERN, "must be a request's id, as in its X-Request-Id")
    .optional()
    .describe('Without an owner, it is looked for among all the requests that the caller sees'),
  key_id: idField.optional(),
  via: via.optional(),
  method: plainText(20).optional(),
  endpoint: plainText(4096).optional().describe('A path, which may have {id} for its ids'),
  status: z.enum(['2xx', '3xx', '4xx', '5xx']).optional(),
  min_duration_ms: numberParameter(0, 1_000_000_000).optional(),
});

const requestObject = logObject
  .extend({ key_id: z.string().nullable(), owner_id: z.string().nullable(), via })
  .meta({ id: 'OwnersRequest' });
const requestListObject = z.object({ requests: z.array(requestObject), next_cursor: nextCursorField });

export type RequestList = z.infer<typeof requestListObject>;

function listRequests(actor: Actor, request: z.output<typeof listRequestsRequest>) {
  assertOrdered(request);
  const { owner, request_id, key_id, method, endpoint, status, min_duration_ms } = request;
  return actAs(actor, async (db) => {
    let query = selectLogs(db, request, request.outcome);
    if (owner || !request_id) {
      const whose = await ownerOrAll(db, actor, owner, "list everyone's requests");
      if (whose !== 'all') query = query.where('l.owner_id', '=', whose);
    } else if (!actor.admin) {
      query = query.where(sql<boolean>`l.owner_id = any (array(select eco_private.visible_owner_ids()))`);
    }
    if (request_id) query = query.where('l.id', '=', request_id);
    // The ids of earlier releases have no time in them, and are scanned for.
    if (request_id?.[14] === '7') query = query.where('l.created_at', '=', timeOfRequest(request_id));
    if (key_id) query = query.where('l.key_id', '=', key_id);
    if (request.via) query = query.where(viaOf, '=', request.via);
    if (method) query = query.where('l.method', '=', method);
    if (endpoint) {
      const [start = ''] = endpoint.split('{id}');
      query = query.where(
        sql<boolean>`case when starts_with(l.endpoint, ${start}) then l.endpoint = ${endpoint} or eco_private.endpoint_of(l.endpoint) = ${endpoint} end`,
      );
    }
    if (status) query = query.where(sql<boolean>`l.status_code / 100 = ${parseInt(status)}`);
    if (min_duration_ms) query = query.where('l.duration_ms', '>=', min_duration_ms);

    const page = await readLogPage(query.select(viaOf.as('via')), request);
    return { ...page, rows: page.rows.map((row) => present(requestObject, row)) };
  });
}

export const listRequestsOperation = operation({
  method: 'GET',
  path: '/requests',
  summary: "Search or export the requests of an owner's keys and sessions",
  scope: 'keys.read',
  query: listRequestsRequest,
  response: requestListObject,
  run: ({ actor, query }) => pageOrCsv('requests', requestObject, query, (page) => listRequests(actor, page)),
});
