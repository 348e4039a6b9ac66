-- Plans, and the limits of owners and keys. A list of limits is `[{ meter, limit, per }, …]`.

create function eco_private.is_limit_list(limits jsonb) returns boolean
language sql immutable set search_path = '' as $$
  select jsonb_typeof(limits) = 'array' and not exists (
    select from jsonb_array_elements(limits) item
    where (
      item ->> 'meter' ~ '^[A-Za-z][A-Za-z0-9_.:-]{0,63}$'
      and item ->> 'per' in ('second', 'minute', 'hour', 'day', 'month', 'lifetime')
      and (item -> 'limit')::text ~ '^\d{1,16}$'
    ) is not true
  )
$$;

create table public.eco_plans (
  name text primary key check (name ~ '^[A-Za-z0-9][A-Za-z0-9_.:-]{0,63}$'),
  limits jsonb not null default '[]' check (eco_private.is_limit_list(limits)),
  -- Null is no cap.
  scopes text[],
  max_keys integer check (max_keys >= 0),
  is_default boolean not null default false,
  created_at timestamptz not null default clock_timestamp()
);
create unique index on public.eco_plans (is_default) where is_default;

alter table public.eco_identities
  add column plan text references public.eco_plans,
  add column limits jsonb not null default '[]',
  add column billing_anchor timestamptz;
create index on public.eco_identities (plan) where plan is not null;

alter table public.eco_api_keys
  add column limits jsonb not null default '[]',
  add column limits_set_by_admin boolean not null default false;

-- A trigger, because a constraint would run on every write to these rows, each key's time of last use included.
create function eco_private.check_limits() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  if eco_private.is_limit_list(new.limits) then return new; end if;
  raise check_violation using message = 'limits must be a list of { meter, limit, per }';
end $$;

create trigger check_limits before insert or update of limits on public.eco_identities
  for each row when (new.limits <> '[]') execute function eco_private.check_limits();
create trigger check_limits before insert or update of limits on public.eco_api_keys
  for each row when (new.limits <> '[]') execute function eco_private.check_limits();

alter table public.eco_plans enable row level security;
revoke all on public.eco_plans from public, anon, authenticated, service_role;
grant select, insert, delete, update (limits, scopes, max_keys, is_default) on public.eco_plans to eco_app;
grant update (plan, limits, billing_anchor) on public.eco_identities to eco_app;
grant select (limits, limits_set_by_admin), update (limits, limits_set_by_admin) on public.eco_api_keys to eco_app;

create policy "Admins read every plan, and others those of their owners" on public.eco_plans
  for select to eco_app
  using (
    (select eco_private.is_admin('keys.read', 'keys.write'))
    or is_default
    or name in (select plan from public.eco_identities where eco_id = any (array(select eco_private.visible_owner_ids())))
  );
create policy "Admins can add plans" on public.eco_plans
  for insert to eco_app with check ((select eco_private.is_admin('keys.write')));
create policy "Admins can change plans" on public.eco_plans
  for update to eco_app using ((select eco_private.is_admin('keys.write')));
create policy "Admins can remove plans" on public.eco_plans
  for delete to eco_app using ((select eco_private.is_admin('keys.write')));

-- A deleted owner must not keep its plan in use.
create or replace function eco_private.delete_owner(id text) returns void
language plpgsql security definer set search_path = '' as $$
begin
  update public.eco_identities set deleted_at = clock_timestamp(), plan = null
  where eco_id = id and type in ('org', 'tenant') and deleted_at is null
    and (eco_private.is_admin('keys.write') or id in (select eco_private.org_ids('admin')));
  if not found then raise insufficient_privilege using message = 'This owner is not the actor''s to delete'; end if;
  delete from public.eco_org_members where org_id = id;
end $$;

alter table public.eco_webhook_endpoints add column all_owners boolean not null default false;
create index on public.eco_webhook_endpoints (owner_id) where all_owners;
grant select (all_owners), update (all_owners) on public.eco_webhook_endpoints to eco_app;

-- Or a key of the admin's own, which has none of an admin's powers, could read the deliveries or change the URL.
create policy "An endpoint that hears all owners is for admins alone" on public.eco_webhook_endpoints
  as restrictive to eco_app
  using (not all_owners or (select eco_private.is_admin('keys.read', 'keys.write')));

create or replace function eco_private.announce(event_type text, owner text, about_key text, details jsonb) returns void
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

revoke all on function eco_private.is_limit_list, eco_private.check_limits from public;
grant execute on function eco_private.is_limit_list to eco_app;

insert into eco_private.migrations (version) values ('20261220002000');
