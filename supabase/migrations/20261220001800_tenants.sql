-- Tenants, which are owners that the app names, and what an admin can do to any owner.

-- `type` stops being generated, because a new expression would mean dropping a column that views may use.
alter table public.eco_identities
  drop constraint eco_identities_eco_id_check,
  alter column type drop expression,
  add column external_id text collate "C" check (char_length(external_id) between 1 and 255),
  add column enabled boolean not null default true,
  add column metadata jsonb not null default '{}',
  -- The row stays, for the keys and events that name it.
  add column deleted_at timestamptz,
  add constraint eco_identities_eco_id_check check (eco_id ~ '^eco_(usr|org|sys|tnt)_[0-9a-zA-Z]{22}$'),
  add constraint type_follows_id check (
    (substr(eco_id, 5, 3), type) in (('usr', 'user'), ('org', 'org'), ('sys', 'system'), ('tnt', 'tenant'))
  ),
  add constraint only_tenants_have_external_ids check ((type = 'tenant') = (external_id is not null));

create unique index on public.eco_identities (external_id) where external_id is not null and deleted_at is null;
create index on public.eco_identities (created_at desc, eco_id desc);

create function eco_private.set_owner_type() returns trigger
language plpgsql set search_path = '' as $$
begin
  new.type := case substr(new.eco_id, 5, 3)
    when 'usr' then 'user' when 'org' then 'org' when 'tnt' then 'tenant' else 'system' end;
  return new;
end $$;

create trigger set_owner_type before insert on public.eco_identities
  for each row execute function eco_private.set_owner_type();

-- A tenant's id, made on first use. Of several first uses at once, one inserts and the rest then find its row.
create function eco_private.identify_tenant(name text, new_id text) returns text
language plpgsql set search_path = '' set enable_seqscan = off set jit = off as $$
declare
  id text;
begin
  loop
    select eco_id into id from public.eco_identities where external_id = name and deleted_at is null;
    if found then return id; end if;
    insert into public.eco_identities (eco_id, external_id, label) values (new_id, name, name) on conflict do nothing;
  end loop;
end $$;

grant update (label, enabled, metadata) on public.eco_identities to eco_app;

drop policy "Only the operator can appoint admins" on public.eco_identities;
create policy "Admins can change owners" on public.eco_identities
  for update to eco_app
  using ((select eco_private.is_admin('keys.write')) and deleted_at is null);

-- A policy cannot tell one column from another.
create function eco_private.only_operator_appoints() returns trigger
language plpgsql set search_path = '' as $$
begin
  if current_user = 'eco_app'
    and not coalesce(current_setting('request.jwt.claims', true)::jsonb @> '{"operator": true}', false)
  then
    raise insufficient_privilege using message = 'Only the operator can appoint admins';
  end if;
  return new;
end $$;

create trigger only_operator_appoints before update of is_admin on public.eco_identities
  for each row execute function eco_private.only_operator_appoints();

-- A function, because an organization's admins may do this to their row and nothing else.
create function eco_private.delete_owner(id text) returns void
language plpgsql security definer set search_path = '' as $$
begin
  update public.eco_identities set deleted_at = clock_timestamp()
  where eco_id = id and type in ('org', 'tenant') and deleted_at is null
    and (eco_private.is_admin('keys.write') or id in (select eco_private.org_ids('admin')));
  if not found then raise insufficient_privilege using message = 'This owner is not the actor''s to delete'; end if;
  delete from public.eco_org_members where org_id = id;
end $$;

create or replace function eco_private.count_created_orgs() returns integer
language sql stable security definer set search_path = '' as $$
  select count(*)::integer from public.eco_identities
  where created_by = (select eco_private.signed_in_id()) and deleted_at is null
$$;

-- The owners that might match a search of three characters or more. Like search_keys, it is here for the indexes.
create function eco_private.search_owners(term text) returns setof text
language sql stable security definer set search_path = '' rows 10 as $$
  select eco_id from public.eco_identities
  where (select eco_private.is_admin('keys.read', 'keys.write')) and (
    eco_private.trigrams(lower(label)) @> eco_private.trigrams(lower(term))
    or eco_id = term
    or (external_id = term collate "C" and deleted_at is null)
  )
$$;

create or replace function eco_private.look_up_keys(hashes text[]) returns json
language plpgsql stable
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
begin
  return json_build_object(
    'now', floor(extract(epoch from clock_timestamp()) * 1000),
    'adminOnlyScopes', array(select name from public.eco_scopes where admin_only),
    'keys', array(
      select row_to_json(found_key) from (
        select
          k.key_hash as hash, k.id, k.seal, k.name, k.scopes, k.status, k.metadata,
          k.test_mode as "testMode", k.allowed_ips as "allowedIps", k.lineage_id as "lineageId",
          k.rate_limit_per_minute as "rateLimit", k.quota_limit as "quotaLimit", k.quota_period as "quotaPeriod",
          floor(extract(epoch from k.expires_at) * 1000) as "expiresAt",
          k.last_used_at is null or k.last_used_at < now() - interval '1 minute' as "lastUseIsStale",
          o.eco_id as "ownerId", o.type as "ownerType", coalesce(u.label, o.label) as "ownerLabel",
          o.user_id as "userId", o.external_id as "externalId", o.is_admin as "ownerIsAdmin",
          o.enabled and o.deleted_at is null and (o.user_id is null or u.label is not null) as "ownerIsActive"
        from public.eco_api_keys k
        cross join lateral (select * from public.eco_identities where eco_id = k.eco_id limit 1) o
        left join lateral (
          select coalesce(nullif(email, ''), id::text) as label from eco_private.active_users where id = o.user_id limit 1
        ) u on true
        where k.key_hash = any (hashes)
      ) found_key
    )
  );
end $$;

-- An event about a tenant carries the app's own id for it.
create or replace function eco_private.announce(event_type text, owner text, about_key text, details jsonb) returns void
language plpgsql set search_path = '' as $$
begin
  insert into public.eco_webhook_deliveries (endpoint_id, payload)
  select e.id, jsonb_build_object(
    'type', event_type,
    'timestamp', to_char(clock_timestamp() at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'),
    'data', jsonb_build_object('key_id', about_key, 'owner_id', owner) || details || coalesce((
      select jsonb_build_object('external_id', o.external_id) from public.eco_identities o
      where o.eco_id = owner and o.type = 'tenant'
    ), '{}') || coalesce((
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

revoke all on function
  eco_private.set_owner_type, eco_private.identify_tenant, eco_private.only_operator_appoints,
  eco_private.delete_owner, eco_private.search_owners
from public;
grant execute on function eco_private.delete_owner, eco_private.search_owners to eco_app;

insert into eco_private.migrations (version) values ('20261220001800');
