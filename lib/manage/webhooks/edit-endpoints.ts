import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor, operator } from '../actors/actor';
import type { ChangeAction } from '../actors/audit-actions';
import { assertAsExpected, expectedField } from '../actors/expected';
import { messageObject, operation } from '../actors/operation';
import { difference, recordChange } from '../actors/record-change';
import { conflict, forbidden, invalid } from '../../platform/base/errors';
import { newId, SYSTEM_ID } from '../../platform/base/ids';
import { type Db, dbNow } from '../../platform/db/database';
import { present } from '../../platform/db/present';
import { lineOfText, patchOf } from '../../platform/input/fields';
import type { Instance } from '../../platform/instance/instance';
import { lockManagedOwner, ownerField, requireAdmin } from '../owners/owners';
import { type Endpoint, endpointObject, findEndpoint, selectEndpoints } from './endpoints';
import { EVENT_TYPES } from './events';
import { encryptSecret, newSigningSecret } from './signing-secret';
import { literalRefusal } from './targets';

const MAX_PER_OWNER = 10;
const MAX_URL_LENGTH = 2000;

const urlField = lineOfText(1, MAX_URL_LENGTH).transform((text, context) => {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) context.addIssue('must be an http or https URL');
  else if (url.username || url.password) context.addIssue('must not hold a user name or password');
  else if (url.href.length > MAX_URL_LENGTH)
    context.addIssue(`must be at most ${MAX_URL_LENGTH} characters once percent-encoded`);
  return url?.href ?? z.NEVER;
});

const editable = {
  url: urlField,
  description: lineOfText(0, 200).optional(),
  events: z
    .array(z.enum(EVENT_TYPES))
    .transform((types) => [...new Set(types)])
    .optional()
    .describe('Empty or absent means every event'),
  enabled: z.boolean().optional(),
  all_owners: z.boolean().optional().describe("Hears every owner's events (admins)"),
};

const createEndpointRequest = z.object({ ...editable, owner: ownerField.optional() });
const updateEndpointRequest = patchOf(
  { ...editable, url: urlField.optional() },
  {
    expected: expectedField(
      endpointObject.pick({ url: true, description: true, events: true, enabled: true, all_owners: true })
        .shape,
    ),
  },
);

const newEndpointObject = endpointObject.extend({
  secret: z.string().describe('The signing secret. It is never shown again'),
});

export type NewEndpoint = z.infer<typeof newEndpointObject>;
type UpdateEndpointRequest = Omit<z.output<typeof updateEndpointRequest>, 'expected'>;

/** An endpoint hears about all of its owner's keys, live ones too, so only a live key that reads them may change it. */
function assertMayListen({ key }: Actor): void {
  if (key && (key.test_mode || !key.scopes.includes('keys.read'))) {
    throw forbidden('Only a live key that also has keys.read can change webhooks', 'EXCEEDS_CALLER');
  }
}

function assertMayHearAll(actor: Actor, ownerId: string, wanted: boolean | undefined): void {
  if (!wanted) return;
  requireAdmin(actor, "hear every owner's events");
  if (ownerId !== SYSTEM_ID && ownerId !== actor.ownerId)
    throw invalid('all_owners', "is for an endpoint of your own or the system's");
}

function assertMaySendTo({ instance }: Actor, url: string | undefined): void {
  const refusal = url && literalRefusal(new URL(url), instance.config.WEBHOOK_ALLOW_PRIVATE);
  if (refusal) throw invalid('url', refusal);
}

/** All that an audit event says of a URL: its path is often a credential. */
const originOf = (url: string) => new URL(url).origin;

function audit(db: Db, actor: Actor, action: ChangeAction, endpoint: Endpoint, details: object = {}) {
  const { id, owner_id, url, events, enabled, all_owners } = endpoint;
  const summary = { webhook: id, origin: originOf(url), events, enabled, ...(all_owners && { all_owners }) };
  return recordChange(db, actor, { action, ownerId: owner_id, changes: { ...summary, ...details } });
}

async function changeLockedEndpoint(
  db: Db,
  actor: Actor,
  before: Endpoint,
  patch: UpdateEndpointRequest,
  reason?: string,
): Promise<Endpoint> {
  const after = { ...before, ...patch };
  const changed = difference(before, after);
  if (Object.keys(changed).length === 0) return after;
  if (changed.url) changed.url = { from: originOf(before.url), to: originOf(after.url) };
  // It was the old URL that asked for a rest.
  const woken = changed.url && { resting_until: null };
  await db
    .updateTable('eco_webhook_endpoints')
    .set({ ...patch, ...woken })
    .where('id', '=', before.id)
    .execute();
  await audit(db, actor, 'WEBHOOK_UPDATED', after, { changed, reason });
  return { ...after, ...woken };
}

/** Disables an endpoint because `url` said that it is gone, unless the endpoint has moved on from it since. */
export function disableGoneEndpoint(instance: Instance, id: string, url: string): Promise<void> {
  const actor = operator(instance, 'webhook delivery');
  return actAs(actor, async (db) => {
    const row = await selectEndpoints(db)
      .where('id', '=', id)
      .where('url', '=', url)
      .forNoKeyUpdate()
      .executeTakeFirst();
    if (row) await changeLockedEndpoint(db, actor, present(endpointObject, row), { enabled: false }, 'gone');
  });
}

export const createEndpointOperation = operation({
  method: 'POST',
  path: '/webhooks',
  summary: 'Add a webhook',
  scope: 'keys.write',
  body: createEndpointRequest,
  response: newEndpointObject,
  run({ actor, body: { owner, ...fields } }) {
    assertMaySendTo(actor, fields.url);
    return actAs(actor, async (db) => {
      assertMayListen(actor);
      const { id: owner_id } = await lockManagedOwner(db, actor, 'webhooks', owner);
      assertMayHearAll(actor, owner_id, fields.all_owners);
      const existing = await selectEndpoints(db).where('owner_id', '=', owner_id).execute();
      if (existing.length >= MAX_PER_OWNER)
        throw conflict('WEBHOOK_LIMIT_REACHED', `An owner can have at most ${MAX_PER_OWNER} webhooks`);

      const identity = { id: newId('whk'), owner_id };
      const secret = newSigningSecret();
      await db
        .insertInto('eco_webhook_endpoints')
        .values({ ...fields, ...identity, encrypted_secret: encryptSecret(actor.instance, identity, secret) })
        .execute();
      const endpoint = await findEndpoint(db, identity.id);
      await audit(db, actor, 'WEBHOOK_CREATED', endpoint);
      return { ...endpoint, secret };
    });
  },
});

export const updateEndpointOperation = operation({
  method: 'PATCH',
  path: '/webhooks/{id}',
  summary: 'Edit, disable or enable a webhook',
  scope: 'keys.write',
  body: updateEndpointRequest,
  response: endpointObject,
  run({ actor, params: { id }, body: { expected, ...patch } }) {
    assertMaySendTo(actor, patch.url);
    return actAs(actor, async (db) => {
      assertMayListen(actor);
      const endpoint = await findEndpoint(db, id, { lock: true });
      assertMayHearAll(actor, endpoint.owner_id, patch.all_owners && !endpoint.all_owners);
      assertAsExpected(expected, endpoint, patch);
      return changeLockedEndpoint(db, actor, endpoint, patch);
    });
  },
});

export const rotateSecretOperation = operation({
  method: 'POST',
  path: '/webhooks/{id}/rotate-secret',
  summary: "Replace a webhook's secret. Both sign for 24 hours",
  scope: 'keys.write',
  response: newEndpointObject,
  run: ({ actor, params: { id } }) =>
    actAs(actor, async (db) => {
      assertMayListen(actor);
      const endpoint = await findEndpoint(db, id, { lock: true });
      const secret = newSigningSecret();
      // A trigger keeps the secret that this replaces.
      await db
        .updateTable('eco_webhook_endpoints')
        .set({
          encrypted_secret: encryptSecret(actor.instance, endpoint, secret),
          old_secret_expires_at: sql`${dbNow} + interval '24 hours'`,
        })
        .where('id', '=', id)
        .execute();
      await audit(db, actor, 'WEBHOOK_UPDATED', endpoint, { secret: 'rotated' });
      return { ...(await findEndpoint(db, id)), secret };
    }),
});

export const deleteEndpointOperation = operation({
  method: 'DELETE',
  path: '/webhooks/{id}',
  summary: 'Delete a webhook and its deliveries',
  scope: 'keys.write',
  response: messageObject,
  run: ({ actor, params: { id } }) =>
    actAs(actor, async (db) => {
      assertMayListen(actor);
      await audit(db, actor, 'WEBHOOK_DELETED', await findEndpoint(db, id, { lock: true }));
      await db.deleteFrom('eco_webhook_endpoints').where('id', '=', id).execute();
      return { message: 'Webhook deleted' };
    }),
});
