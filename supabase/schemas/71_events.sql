-- What fills the outbox. Triggers do most of it, so a delivery commits with its cause whichever code made the change.

-- Queues an event for each endpoint that hears it. One about a tenant carries the app's own id for it.
create function eco_private.announce(event_type text, owner text, about_key text, details jsonb) returns void
language plpgsql set search_path = '' as $$
begin
  insert into public.eco_webhook_deliveries (endpoint_id, payload)
  select e.id, jsonb_build_object(
    'type', event_type,
    'timestamp', to_char(clock_timestamp() at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'),
    'data', jsonb_strip_nulls(jsonb_build_object(
      'key_id', about_key, 'owner_id', owner,
      'external_id', (select o.external_id from public.eco_identities o where o.eco_id = owner)
    )) || details || coalesce((
      select jsonb_build_object(
        'name', k.name, 'redacted_key', k.redacted_key, 'test_mode', k.test_mode,
        'expires_at', to_char(k.expires_at at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')
      ) from public.eco_api_keys k where k.id = about_key
    ), '{}')
  )
  from public.eco_webhook_endpoints e
  where e.enabled and (e.events = '{}' or event_type = any (e.events)) and (
    e.owner_id = owner
    -- A user's endpoint hears the others only while that user is an admin.
    or e.all_owners and (
      select o.type = 'system' or o.is_admin and exists (select from eco_private.active_users u where u.id = o.user_id)
      from public.eco_identities o where o.eco_id = e.owner_id
    )
  )
  -- An endpoint that is being deleted is then passed over, rather than failing the change.
  for key share;
end $$;

create function eco_private.announce_change() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  perform eco_private.announce('key.' || lower(substr(new.action, 9)), new.owner_id, new.key_id, jsonb_build_object(
    'redacted_key', new.redacted_key, 'user_email', new.user_email, 'actor_key_id', new.actor_key_id, 'changes', new.changes
  ));
  return null;
end $$;

create trigger announce_change after insert on public.eco_audit_events for each row
  when (new.action in (
    'API_KEY_CREATED', 'API_KEY_UPDATED', 'API_KEY_ROTATED', 'API_KEY_REVOKED', 'API_KEY_DELETED', 'API_KEY_LEAKED'
  ))
  execute function eco_private.announce_change();

create function eco_private.announce_expiry() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  perform eco_private.announce(
    case new.expiry_stage when 'soon' then 'key.expiring' else 'key.expired' end,
    new.eco_id, new.id, jsonb_build_object('rotated_to', new.rotated_to)
  );
  return null;
end $$;

-- A key that has been rotated needs no warning.
create trigger announce_expiry after update of expiry_stage on public.eco_api_keys for each row
  when (new.expiry_stage <> old.expiry_stage
    and (new.expiry_stage = 'passed' or (new.expiry_stage = 'soon' and new.rotated_to is null)))
  execute function eco_private.announce_expiry();

create function eco_private.announce_exhaustion() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  perform eco_private.announce('key.quota_exhausted', eco_id, id,
    jsonb_build_object('quota', jsonb_build_object('limit', quota_limit, 'period', quota_period)))
  from (select * from public.eco_api_keys where lineage_id = new.lineage_id order by created_at desc limit 1) newest;
  return null;
end $$;

create trigger announce_exhaustion after update on public.eco_quota_usage for each row
  when (new.exhausted is distinct from old.exhausted)
  execute function eco_private.announce_exhaustion();

create table eco_private.announced_bursts (
  key_id text primary key references public.eco_api_keys on delete cascade,
  announced_at timestamptz not null
);
alter table eco_private.announced_bursts enable row level security;

-- Announces 20 failed authentications of one key within five minutes, at most once an hour for each key.
-- It looks back less than that hour, so that no burst is announced twice.
create function eco_private.announce_bursts() returns void
language plpgsql set search_path = '' as $$
declare
  burst record;
begin
  if not pg_try_advisory_xact_lock(hashtextextended('nexus-keys:bursts', 0)) then return; end if;
  for burst in
    select k.id, k.eco_id, recent.failures from (
      select subject, max(failures) as failures from (
        select subject, sum(auth_failures) over (partition by subject order by minute range '4 minutes' preceding) as failures
        from eco_private.refusal_counts where subject like 'eco\_%' and minute > now() - interval '55 minutes'
      ) windows group by 1 having max(failures) >= 20
    ) recent
    join public.eco_api_keys k on k.id = recent.subject
    where not exists (
      select from eco_private.announced_bursts a where a.key_id = k.id and a.announced_at > now() - interval '1 hour'
    )
    for key share of k skip locked
  loop
    insert into eco_private.announced_bursts values (burst.id, now()) on conflict (key_id) do update set announced_at = now();
    perform eco_private.announce('key.auth_failures', burst.eco_id, burst.id, jsonb_build_object('failures', burst.failures));
  end loop;
end $$;

revoke all on function
  eco_private.announce, eco_private.announce_change, eco_private.announce_expiry, eco_private.announce_exhaustion,
  eco_private.announce_bursts
from public;
