import { sql } from 'kysely';
import { z } from 'zod';
import { actAs, type Actor } from '../actors/actor';
import { AUDIT_ACTIONS, AUTHENTICATION_OUTCOMES } from '../actors/audit-actions';
import { operation } from '../actors/operation';
import type { Db } from '../../platform/db/database';
import { nextCursorField, type Page, pageFields, pageOf, splitPage } from '../../platform/db/paging';
import { present } from '../../platform/db/present';
import { assertOrdered, rangeFields, within } from '../../platform/db/range';
import { pageOrCsv } from '../../platform/http/csv';
import { emailField, exportFields, idField } from '../../platform/input/fields';
import { accountsNamed } from '../owners/directory';
import { ownerFilterField } from '../owners/owners';
import { selectLogs, viaOf } from '../usage/logs';
import { auditedOwners, readsEverything } from './access';
import { withoutAdminAddresses } from './admin-addresses';

const listEventsRequest = z.object({
  user_email: emailField.optional(),
  key_id: idField.optional(),
  owner: ownerFilterField.optional(),
  action: z.enum(AUDIT_ACTIONS).optional(),
  kind: z.enum(['changes', 'authentication']).optional(),
  ...exportFields,
  ...rangeFields,
  ...pageFields('uuid'),
});

const eventObject = z
  .object({
    id: z.string(),
    action: z.string(),
    timestamp: z.iso.datetime(),
    user_email: z
      .string()
      .nullable()
      .describe('Who acted. Null for the CLI, and for a key that no user owns'),
    actor_key_id: z.string().nullable().describe('The key that acted, if one did'),
    owner_id: z.string().nullable(),
    key_id: z.string().nullable(),
    redacted_key: z.string().nullable(),
    source_ip: z.string().nullable().describe("An admin's is shown only to those who read the whole log"),
    changes: z.record(z.string(), z.unknown()),
    owner_label: z.string().nullable().describe('What the owner is called now'),
  })
  .meta({ id: 'AuditEvent' });

const eventListObject = z.object({ events: z.array(eventObject), next_cursor: nextCursorField });

type ListEventsRequest = z.output<typeof listEventsRequest>;
export type AuditEvent = z.infer<typeof eventObject>;
export type EventList = z.infer<typeof eventListObject>;

/** Owner ids, or undefined for no limit on the owner. */
type Owners = string[] | undefined;

const ownerLabel = (table: 'e' | 'l') =>
  sql<string | null>`(
    select eco_private.present_label(o.user_id, o.label) from public.eco_identities o
    where o.eco_id = ${sql.ref(`${table}.owner_id`)}
  )`.as('owner_label');

function changeEvents(db: Db, request: ListEventsRequest, owners: Owners) {
  let query = within(
    db.selectFrom('eco_audit_events as e').selectAll().select(ownerLabel('e')),
    'e.created_at',
    request,
  );
  if (owners) query = query.where('e.owner_id', 'in', owners);
  for (const column of ['user_email', 'key_id', 'action'] as const) {
    if (request[column]) query = query.where(column, '=', request[column]);
  }
  return pageOf(query, 'e', request).execute();
}

/** Authentication events are rows of the request log, read in an event's shape. */
function authenticationEvents(db: Db, request: ListEventsRequest, owners: Owners) {
  let query = selectLogs(db, request, request.action && AUTHENTICATION_OUTCOMES[request.action]).select([
    'l.id',
    'l.created_at',
    'l.owner_id',
    ownerLabel('l'),
    'l.key_id',
    'l.ip as source_ip',
    sql<string>`case l.outcome when 'VALID' then 'API_KEY_AUTHENTICATED' else 'API_KEY_AUTH_FAILED' end`.as(
      'action',
    ),
    sql<null>`null`.as('actor_key_id'),
    sql<string | null>`(
      select eco_private.present_label(user_id, label) from public.eco_identities
      where eco_id = l.owner_id and type = 'user'
    )`.as('user_email'),
    // From the key's own events, which outlive it and which an auditor can read.
    sql<string | null>`(
      select redacted_key from public.eco_audit_events where key_id = l.key_id order by created_at desc limit 1
    )`.as('redacted_key'),
    sql`json_strip_nulls(json_build_object(
      'outcome', l.outcome, 'method', l.method, 'endpoint', l.endpoint, 'status_code', l.status_code,
      'via', nullif(${viaOf}, 'key')
    ))`.as('changes'),
  ]);
  if (owners) query = query.where('l.owner_id', 'in', owners);
  if (request.key_id) query = query.where('l.key_id', '=', request.key_id);
  return pageOf(query, 'l', request).execute();
}

/** A request's user is the owner of its key. */
async function ownersWithEmail(db: Db, { instance }: Actor, email: string, owners: Owners) {
  const accounts = (await accountsNamed(instance, email)).map((account) => account.id);
  const users = await db
    .selectFrom('eco_identities')
    .select('eco_id')
    // By the stored label too, which is all that is left of a deleted user.
    .where(sql<boolean>`(user_id = any (${accounts}::uuid[]) or label = ${email})`)
    .where(sql<boolean>`lower(eco_private.present_label(user_id, label)) = ${email}`)
    .where('type', '=', 'user')
    .execute();
  return users.map((user) => user.eco_id).filter((id) => !owners || owners.includes(id));
}

async function listEvents(actor: Actor, request: ListEventsRequest): Promise<Page<AuditEvent>> {
  assertOrdered(request);
  const { action, kind, key_id, user_email } = request;
  const kindOfAction = action && (action in AUTHENTICATION_OUTCOMES ? 'authentication' : 'changes');
  const wants = (which: string) => (kind ?? which) === which && (kindOfAction ?? which) === which;
  // An index gives one owner's rows in order, but not several owners', so each gets a query of its own.
  function inTurn(owners: Owners): Owners[] {
    if (!owners) return [owners];
    const isAboutOneKey = Boolean(key_id) && owners.length > 0;
    return isAboutOneKey ? [owners] : owners.map((id) => [id]);
  }

  const read = await actAs(actor, async (db) => {
    const owners = await auditedOwners(db, actor, request.owner);
    const changes = [];
    const requests = [];
    if (wants('changes')) {
      for (const some of inTurn(owners)) changes.push(...(await changeEvents(db, request, some)));
    }
    if (wants('authentication')) {
      const users = user_email ? await ownersWithEmail(db, actor, user_email, owners) : owners;
      for (const some of inTurn(users)) requests.push(...(await authenticationEvents(db, request, some)));
    }
    return { changes, requests };
  });

  // After the transaction, since this uses another connection, which would wait behind a migration that waits for ours.
  const shown = readsEverything(actor) ? read.changes : await withoutAdminAddresses(actor, read.changes);
  const found = [...shown, ...read.requests];
  found.sort((a, b) => (a.position + a.id < b.position + b.id ? 1 : -1));
  const page = splitPage(found, request.limit);
  const rows = page.rows.map((row) => {
    const changes = row.changes as AuditEvent['changes'];
    return present(eventObject, { ...row, timestamp: row.created_at, changes });
  });
  return { ...page, rows };
}

export const listEventsOperation = operation({
  method: 'GET',
  path: '/audit-logs',
  summary: 'Read the audit log',
  scope: 'audit.read',
  query: listEventsRequest,
  response: eventListObject,
  run: ({ actor, query }) => pageOrCsv('events', eventObject, query, (page) => listEvents(actor, page)),
});
