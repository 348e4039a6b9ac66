import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { notFound } from '../base/errors';
import { ID_PATTERN } from '../base/ids';
import { type Db, dbNow } from '../db/database';
import { nextCursorField, pageFields, pageOf, splitPage } from '../db/paging';
import { timeText } from '../input/fields';
import { findManagedOwner, findOwner, ownerField } from '../owners/owners';

const listEndpointsRequest = z.object({ owner: ownerField.optional(), ...pageFields('eco') });

export const endpointObject = z
  .object({
    id: z.string(),
    owner_id: z.string(),
    url: z.string(),
    description: z.string(),
    events: z.array(z.string()),
    enabled: z.boolean(),
    all_owners: z.boolean(),
    created_at: timeText,
    resting_until: timeText.nullable().describe('Nothing is sent before this, as its Retry-After asked'),
    old_secret_expires_at: timeText
      .nullable()
      .describe('Until this, the secret before the last rotation also signs'),
  })
  .meta({ id: 'WebhookEndpoint' });

const endpointListObject = z.object({
  webhooks: z.array(endpointObject),
  next_cursor: nextCursorField,
});
export type Endpoint = z.infer<typeof endpointObject>;
export type EndpointList = z.infer<typeof endpointListObject>;
export type ListEndpointsRequest = z.output<typeof listEndpointsRequest>;

type Deadline = 'resting_until' | 'old_secret_expires_at';

const ifAhead = <Column extends Deadline>(column: Column) =>
  sql<Date | null>`case when ${sql.ref(column)} > ${dbNow} then ${sql.ref(column)} end`.as(column);

export const selectEndpoints = (db: Db) =>
  db
    .selectFrom('eco_webhook_endpoints')
    .select(['id', 'owner_id', 'url', 'description', 'events', 'enabled', 'all_owners', 'created_at'])
    .select([ifAhead('resting_until'), ifAhead('old_secret_expires_at')]);

export function toEndpoint({
  id,
  owner_id,
  url,
  description,
  events,
  enabled,
  all_owners,
  created_at,
  resting_until,
  old_secret_expires_at,
}: Omit<Endpoint, 'created_at' | Deadline> & { created_at: Date } & Record<Deadline, Date | null>): Endpoint {
  return {
    id,
    owner_id,
    url,
    description,
    events,
    enabled,
    all_owners,
    created_at: created_at.toISOString(),
    resting_until: resting_until?.toISOString() ?? null,
    old_secret_expires_at: old_secret_expires_at?.toISOString() ?? null,
  };
}

export async function findEndpoint(db: Db, id: string, { lock = false } = {}): Promise<Endpoint> {
  const query = selectEndpoints(db).where('id', '=', id);
  const row = ID_PATTERN.test(id) && (await (lock ? query.forNoKeyUpdate() : query).executeTakeFirst());
  if (!row) throw notFound('Webhook');
  return toEndpoint(row);
}

function listEndpoints(actor: Actor, request: ListEndpointsRequest): Promise<EndpointList> {
  return actAs(actor, async (db) => {
    const owner = await (actor.key ? findOwner : findManagedOwner)(db, actor, request.owner);
    const query = pageOf(
      selectEndpoints(db).where('owner_id', '=', owner.id),
      'eco_webhook_endpoints',
      request,
    );
    const { rows, next_cursor } = splitPage(await query.execute(), request.limit);
    return { webhooks: rows.map(toEndpoint), next_cursor };
  });
}

export const listEndpointsOperation = operation({
  method: 'GET',
  path: '/webhooks',
  summary: "List an owner's webhooks",
  scope: 'keys.read',
  query: listEndpointsRequest,
  response: endpointListObject,
  run: ({ actor, query }) => listEndpoints(actor, query),
});

export const getEndpointOperation = operation({
  method: 'GET',
  path: '/webhooks/{id}',
  summary: 'Read a webhook',
  scope: 'keys.read',
  response: endpointObject,
  run: ({ actor, params }) => actAs(actor, (db) => findEndpoint(db, params.id)),
});
