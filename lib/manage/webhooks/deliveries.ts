import type { Selectable } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { operation } from '../actors/operation';
import { conflict, notFound } from '../../platform/base/errors';
import { UUID_PATTERN } from '../../platform/base/ids';
import type { Db } from '../../platform/db/database';
import { nextCursorField, pageFields, readPage } from '../../platform/db/paging';
import { present } from '../../platform/db/present';
import type { DB } from '../../platform/db/schema.generated';
import { timeText } from '../../platform/input/fields';
import { throttle } from '../../verdict/limits/throttle';
import { type Endpoint, findEndpoint } from './endpoints';

const deliveryStatus = z.enum(['pending', 'delivered', 'failed']);

const listDeliveriesRequest = z.object({ status: deliveryStatus.optional(), ...pageFields('uuid') });

const deliveryObject = z
  .object({
    id: z.string(),
    message_id: z.string().describe('The webhook-id header'),
    payload: z.object({ type: z.string(), timestamp: timeText, data: z.record(z.string(), z.unknown()) }),
    status: deliveryStatus,
    attempts: z.int(),
    response_status: z.int().nullable(),
    error: z.string().nullable(),
    created_at: timeText,
    last_attempt_at: timeText.nullable(),
    next_attempt_at: timeText.nullable(),
  })
  .meta({ id: 'WebhookDelivery' });

const deliveryListObject = z.object({ deliveries: z.array(deliveryObject), next_cursor: nextCursorField });

export type Delivery = z.infer<typeof deliveryObject>;
export type DeliveryList = z.infer<typeof deliveryListObject>;

const MANUAL_SENDS_A_MINUTE = 30;

function toDelivery(row: Selectable<DB['eco_webhook_deliveries']>, { resting_until }: Endpoint): Delivery {
  const due = row.next_attempt_at?.toISOString() ?? null;
  return present(deliveryObject, {
    ...row,
    payload: row.payload as Delivery['payload'],
    status: row.status as Delivery['status'],
    next_attempt_at: due && resting_until && resting_until > due ? resting_until : due,
  });
}

const deliveriesTo = (db: Db, endpoint: Endpoint) =>
  db.selectFrom('eco_webhook_deliveries').selectAll().where('endpoint_id', '=', endpoint.id);

async function enqueue(
  db: Db,
  actor: Actor,
  endpoint: Endpoint,
  payload: unknown,
  message_id?: string,
): Promise<Delivery> {
  if (!endpoint.enabled) throw conflict('WRONG_STATE', 'This webhook is disabled');
  // Or anyone with an account could have us flood somebody else's server.
  await throttle(actor.instance, endpoint.owner_id, MANUAL_SENDS_A_MINUTE, 'tests and resends');
  const values = { endpoint_id: endpoint.id, message_id, payload: JSON.stringify(payload) };
  return toDelivery(
    await db.insertInto('eco_webhook_deliveries').values(values).returningAll().executeTakeFirstOrThrow(),
    endpoint,
  );
}

export const sendTestOperation = operation({
  method: 'POST',
  path: '/webhooks/{id}/test',
  summary: 'Send a test event',
  scope: 'keys.write',
  response: deliveryObject,
  run: ({ actor, params }) =>
    actAs(actor, async (db) => {
      const endpoint = await findEndpoint(db, params.id, { lock: true });
      const data = { webhook_id: endpoint.id, owner_id: endpoint.owner_id };
      return enqueue(db, actor, endpoint, { type: 'webhook.test', timestamp: new Date(), data });
    }),
});

export const listDeliveriesOperation = operation({
  method: 'GET',
  path: '/webhooks/{id}/deliveries',
  summary: "List a webhook's deliveries",
  scope: 'keys.read',
  query: listDeliveriesRequest,
  response: deliveryListObject,
  run: ({ actor, params, query: request }) =>
    actAs(actor, async (db) => {
      const endpoint = await findEndpoint(db, params.id);
      let query = deliveriesTo(db, endpoint);
      if (request.status) query = query.where('status', '=', request.status);
      const { rows, next_cursor } = await readPage(query, 'eco_webhook_deliveries', request);
      return { deliveries: rows.map((row) => toDelivery(row, endpoint)), next_cursor };
    }),
});

/** As a new delivery, so that the first one's history stays. */
export const resendOperation = operation({
  method: 'POST',
  path: '/webhooks/{id}/deliveries/{delivery_id}/resend',
  summary: 'Send a message again',
  scope: 'keys.write',
  response: deliveryObject,
  run: ({ actor, params: { id, delivery_id } }) =>
    actAs(actor, async (db) => {
      const endpoint = await findEndpoint(db, id, { lock: true });
      const first =
        UUID_PATTERN.test(delivery_id) &&
        (await deliveriesTo(db, endpoint).where('id', '=', delivery_id).executeTakeFirst());
      if (!first) throw notFound('Delivery');
      return enqueue(db, actor, endpoint, first.payload, first.message_id);
    }),
});
