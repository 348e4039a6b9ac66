import type { Actor } from '../actors/actor';
import { SYSTEM_ID } from '../../platform/base/ids';
import { quickQuery } from '../../platform/db/pools';

interface Acted {
  owner_id: string | null;
  user_email: string | null;
  actor_key_id: string | null;
  source_ip: string | null;
}

// Of the given emails, those that a present or former admin has had. Of the given keys, the system's: their events
// say so, and outlive them.
const SERVICE_ACTORS = `
  select actor from unnest($1::text[]) actor where exists (
    select from public.eco_identities where eco_id = any (array(
      select eco_id from public.eco_identities where label = actor
      union all select owner_id from eco_private.former_emails where email = lower(actor)
    )) and (is_admin or eco_id in (select changes ->> 'user' from public.eco_audit_events where action = 'ADMIN_REVOKED'))
  )
  union all
  select actor from unnest($2::text[]) actor
  where (select owner_id from public.eco_audit_events where key_id = actor limit 1) = $3`;

/** A customer learns that an admin of the service made a change, but not from which address. */
export async function withoutAdminAddresses<Event extends Acted>(
  reader: Actor,
  events: Event[],
): Promise<Event[]> {
  const isOwn = ({ owner_id, user_email }: Event) =>
    owner_id === SYSTEM_ID || (user_email !== null && user_email === reader.email);
  const byOthers = new Set(events.filter((event) => event.source_ip && !isOwn(event)));
  if (byOthers.size === 0) return events;

  const named = (field: 'user_email' | 'actor_key_id') => [
    ...new Set([...byOthers].map((event) => event[field])),
  ];
  const values = [named('user_email'), named('actor_key_id'), SYSTEM_ID];
  const rows = await quickQuery<{ actor: string }>(reader.instance, SERVICE_ACTORS, values);
  const admins = new Set<string | null>(rows.map((row) => row.actor));
  return events.map((event) => {
    const hidden = byOthers.has(event) && (admins.has(event.user_email) || admins.has(event.actor_key_id));
    return hidden ? { ...event, source_ip: null } : event;
  });
}
