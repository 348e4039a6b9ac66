-- Webhook endpoints and their outbox. Triggers fill the outbox, so a delivery commits with its cause
-- whichever code made the change.

create table public.eco_webhook_endpoints (
  id text primary key check (id ~ '^eco_whk_[0-9a-zA-Z]{22}$'),
  owner_id text not null references public.eco_identities,
  url text not null,
  description text not null default '',
  -- Empty means every type of event.
  events text[] not null default '{}',
  enabled boolean not null default true,
  -- `<secret's fingerprint>:<AES-256-GCM>`.
  encrypted_secret text not null,
  created_at timestamptz not null default clock_timestamp()
);
create index on public.eco_webhook_endpoints (owner_id, created_at desc, id desc);

create table public.eco_webhook_deliveries (
  id uuid primary key default gen_random_uuid(),
  endpoint_id text not null references public.eco_webhook_endpoints on delete cascade,
  -- The webhook-id header: the same on every attempt, and on a resend.
  message_id text not null default 'msg_' || replace(gen_random_uuid()::text, '-', ''),
  payload jsonb not null,
  status text not null default 'pending' check (status in ('pending', 'delivered', 'failed')),
  attempts integer not null default 0,
  -- While an attempt is under way, the end of its lease.
  next_attempt_at timestamptz default clock_timestamp(),
  last_attempt_at timestamptz,
  response_status integer,
  error text,
  created_at timestamptz not null default clock_timestamp()
);
create index on public.eco_webhook_deliveries (endpoint_id, created_at desc, id desc);
create index on public.eco_webhook_deliveries (endpoint_id, next_attempt_at) where status = 'pending';
create index on public.eco_webhook_deliveries (created_at);

create function eco_private.announce(event_type text, owner text, about_key text, details jsonb) returns void
language plpgsql set search_path = '' as $$
begin
  insert into public.eco_webhook_deliveries (endpoint_id, payload)
  select e.id, jsonb_build_object(
    'type', event_type,
    'timestamp', to_char(clock_timestamp() at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'),
    'data', jsonb_build_object('key_id', about_key, 'owner_id', owner) || details || coalesce((
      select jsonb_build_object(
        'name', k.name, 'redacted_key', k.redacted_key, 'test_mode', k.test_mode,
        'expires_at', to_char(k.expires_at at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')
      ) from public.eco_api_keys k where k.id = about_key
    ), '{}')
  )
  from public.eco_webhook_endpoints e
  where e.owner_id = owner and e.enabled and (e.events = '{}' or event_type = any (e.events))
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
create index on eco_private.refusal_counts (minute) where subject like 'eco\_%';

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

alter table public.eco_webhook_endpoints enable row level security;
alter table public.eco_webhook_deliveries enable row level security;
alter table eco_private.announced_bursts enable row level security;
revoke all on public.eco_webhook_endpoints, public.eco_webhook_deliveries from public, anon, authenticated, service_role;
grant select (id, owner_id, url, description, events, enabled, created_at), insert, delete,
  update (url, description, events, enabled)
  on public.eco_webhook_endpoints to eco_app;
grant select, insert (endpoint_id, message_id, payload) on public.eco_webhook_deliveries to eco_app;

-- Not an organization's members: a webhook's URL is often a credential.
create policy "Owners, org admins and admins can manage endpoints" on public.eco_webhook_endpoints
  for all to eco_app
  using ((select eco_private.is_admin('keys.write')) or owner_id in (select eco_private.managed_owner_ids()));

create policy "A key with keys.read can read its owner's endpoints" on public.eco_webhook_endpoints
  for select to eco_app
  using ((select eco_private.is_admin('keys.read')) or owner_id = (select eco_private.key_owner_id('keys.read')));

create policy "Whoever sees an endpoint can read its deliveries" on public.eco_webhook_deliveries
  for select to eco_app
  using ((select true from public.eco_webhook_endpoints e where e.id = endpoint_id));

create policy "Whoever manages an endpoint can send to it" on public.eco_webhook_deliveries
  for insert to eco_app
  with check (
    (select eco_private.is_admin('keys.write'))
    or (select e.owner_id from public.eco_webhook_endpoints e where e.id = endpoint_id)
      in (select eco_private.managed_owner_ids())
  );

revoke all on all functions in schema eco_private from public;

insert into eco_private.migrations (version) values ('20261220001000');
