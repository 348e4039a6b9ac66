import { sql } from 'kysely';
import { z } from 'zod';
import { actAs } from '../actors/actor';
import { operation } from '../actors/operation';
import { notFound } from '../../platform/base/errors';
import { ID_PATTERN } from '../../platform/base/ids';
import { type Db, dbNow } from '../../platform/db/database';
import { nextCursorField, pageFields, readPage } from '../../platform/db/paging';
import { present } from '../../platform/db/present';
import { timeText } from '../../platform/input/fields';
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

const endpointListObject = z.object({ webhooks: z.array(endpointObject), next_cursor: nextCursorField });
export type Endpoint = z.infer<typeof endpointObject>;
export type EndpointList = z.infer<typeof endpointListObject>;

const ifAhead = <Column extends string>(column: Column) =>
  sql<Date | null>`case when ${sql.ref(column)} > ${dbNow} then ${sql.ref(column)} end`.as(column);

export const selectEndpoints = (db: Db) =>
  db
    .selectFrom('eco_webhook_endpoints')
    .select(['id', 'owner_id', 'url', 'description', 'events', 'enabled', 'all_owners', 'created_at'])
    .select([ifAhead('resting_until'), ifAhead('old_secret_expires_at')]);

export async function findEndpoint(db: Db, id: string, { lock = false } = {}): Promise<Endpoint> {
  const query = selectEndpoints(db).where('id', '=', id);
  const row = ID_PATTERN.test(id) && (await (lock ? query.forNoKeyUpdate() : query).executeTakeFirst());
  if (!row) throw notFound('Webhook');
  return present(endpointObject, row);
}

export const listEndpointsOperation = operation({
  method: 'GET',
  path: '/webhooks',
  summary: "List an owner's webhooks",
  scope: 'keys.read',
  query: listEndpointsRequest,
  response: endpointListObject,
  run: ({ actor, query }) =>
    actAs(actor, async (db) => {
      const owner = await (actor.key ? findOwner : findManagedOwner)(db, actor, query.owner);
      const endpoints = selectEndpoints(db).where('owner_id', '=', owner.id);
      const { rows, next_cursor } = await readPage(endpoints, 'eco_webhook_endpoints', query);
      return { webhooks: rows.map((row) => present(endpointObject, row)), next_cursor };
    }),
});

export const getEndpointOperation = operation({
  method: 'GET',
  path: '/webhooks/{id}',
  summary: 'Read a webhook',
  scope: 'keys.read',
  response: endpointObject,
  run: ({ actor, params }) => actAs(actor, (db) => findEndpoint(db, params.id)),
});
