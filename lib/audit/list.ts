import { actAs, type Actor } from '../actor';
import { pageOf, splitPage } from '../db/paging';
import { assertOrdered, within } from '../db/range';
import { auditedOwners } from './access';
import type { AuditEvent, EventList, ListEventsRequest } from './schemas';

export async function listEvents(actor: Actor, request: ListEventsRequest): Promise<EventList> {
  assertOrdered(request);
  return actAs(actor, async (db) => {
    const owners = await auditedOwners(db, actor, request.owner);
    let query = within(db.selectFrom('eco_audit_events as e').selectAll(), 'e.created_at', request);
    if (owners) query = query.where('e.owner_id', 'in', owners);
    for (const column of ['user_email', 'key_id', 'action'] as const) {
      if (request[column]) query = query.where(column, '=', request[column]);
    }
    const { rows, next_cursor } = splitPage(await pageOf(query, 'e', request).execute(), request.limit);
    const events = rows.map(({ created_at, position: _, changes, ...event }) => ({
      ...event,
      timestamp: created_at.toISOString(),
      changes: changes as AuditEvent['changes'],
    }));
    return { events, next_cursor };
  });
}
