-- Keys, the lookup that verifies them, and the audit trail of changes to them.

create table public.eco_api_keys (
  id text primary key check (id ~ '^eco_[a-z]{3}_[0-9a-zA-Z]{22}$'),
  eco_id text not null references public.eco_identities,
  key_hash text not null unique check (key_hash ~ '^[0-9a-f]{64}$'),
  -- `<secret's fingerprint>:<HMAC>`. A row without a true seal never verifies.
  seal text not null default '',
  redacted_key text not null default '',
  name text not null check (char_length(name) between 1 and 100),
  -- A column, because row-level security keeps lower() out of index conditions.
  folded_name text not null generated always as (lower(normalize(name) collate "und-x-icu")) stored,
  scopes text[] not null default '{}' check (cardinality(scopes) <= 100),
  -- "Expired" is not stored: it is read off expires_at, so it needs no job.
  status text not null default 'active' check (status in ('active', 'disabled', 'revoked')),
  test_mode boolean not null default false,
  allowed_ips text[] not null default '{}' check (cardinality(allowed_ips) <= 100),
  rate_limit_per_minute integer check (rate_limit_per_minute > 0),
  rate_limit_set_by_admin boolean not null default false,
  quota_limit bigint check (quota_limit > 0),
  quota_period text check (quota_period in ('day', 'month', 'lifetime')),
  quota_set_by_admin boolean not null default false,
  metadata jsonb not null default '{}',
  -- The first key in a chain of rotations, or null on that key itself. The chain shares its limit and quota.
  origin_id text,
  lineage_id text not null generated always as (coalesce(origin_id, id)) stored,
  -- No foreign key: deleting the successor must not make this key rotatable again.
  rotated_to text,
  created_by text,
  created_at timestamptz not null default clock_timestamp(),
  expires_at timestamptz,
  revoked_at timestamptz,
  last_used_at timestamptz,
  check ((quota_limit is null) = (quota_period is null))
) with (fillfactor = 90);
create index on public.eco_api_keys (eco_id, created_at desc, id desc);
create index on public.eco_api_keys (created_at desc, id desc);
create index on public.eco_api_keys (eco_id, folded_name) where status <> 'revoked' and rotated_to is null;
create index on public.eco_api_keys (lineage_id);

-- Hashes that were deleted or replaced, so that removing a revoked key and inserting it again does not bring it back.
create table eco_private.deleted_keys (
  key_hash text primary key,
  key_id text not null,
  deleted_at timestamptz not null default now()
);
alter table eco_private.deleted_keys enable row level security;

create function eco_private.keep_dead_keys_dead() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  if tg_op = 'DELETE' or new.key_hash <> old.key_hash then
    insert into eco_private.deleted_keys (key_hash, key_id) values (old.key_hash, old.id) on conflict do nothing;
  end if;
  if tg_op = 'DELETE' then return old; end if;
  if old.status = 'revoked' and (new.status <> 'revoked' or new.revoked_at is distinct from old.revoked_at) then
    raise check_violation using message = 'A revoked key cannot be brought back';
  end if;
  if exists (select from eco_private.deleted_keys where key_hash = new.key_hash) then
    raise check_violation using message = 'A deleted key cannot be brought back';
  end if;
  return new;
end $$;

create trigger keep_dead_keys_dead
  before insert or delete or update of status, revoked_at, key_hash on public.eco_api_keys
  for each row execute function eco_private.keep_dead_keys_dead();

-- The facts that a verdict needs, for a batch of hashes, with the database's clock to judge expiry by.
-- The planner settings keep the cached plan on the indexes even if it was made while the tables were tiny.
create function eco_private.look_up_keys(hashes text[]) returns json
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
          o.eco_id as "ownerId", o.type as "ownerType", o.label as "ownerLabel", o.user_id as "userId",
          o.is_admin as "ownerIsAdmin",
          o.user_id is null
            or (select true from eco_private.active_users u where u.id = o.user_id) is not null as "ownerIsActive"
        from public.eco_api_keys k
        cross join lateral (select * from public.eco_identities where eco_id = k.eco_id limit 1) o
        where k.key_hash = any (hashes)
      ) found_key
    )
  );
end $$;

-- No foreign keys: events outlive the keys and people that they name.
create table public.eco_audit_events (
  id uuid primary key default gen_random_uuid(),
  created_at timestamptz not null default clock_timestamp(),
  action text not null,
  owner_id text,
  key_id text,
  redacted_key text,
  user_email text,
  actor_key_id text,
  source_ip text,
  changes jsonb not null default '{}'
);
create index on public.eco_audit_events (created_at desc, id desc);
create index on public.eco_audit_events (owner_id, created_at desc, id desc);
create index on public.eco_audit_events (key_id, created_at desc, id desc);
create index on public.eco_audit_events (user_email, created_at desc, id desc);
create index on public.eco_audit_events (action, created_at desc, id desc);

alter table public.eco_api_keys enable row level security;
alter table public.eco_audit_events enable row level security;
revoke all on public.eco_api_keys, public.eco_audit_events from public, anon, authenticated, service_role;

-- Every column but key_hash and seal. `eco_app` inherits this, so it cannot read those either.
grant select (
  id, eco_id, redacted_key, name, folded_name, scopes, status, test_mode, allowed_ips, rate_limit_per_minute,
  rate_limit_set_by_admin, quota_limit, quota_period, quota_set_by_admin, metadata, origin_id, lineage_id,
  rotated_to, created_by, created_at, expires_at, revoked_at, last_used_at
) on public.eco_api_keys to authenticated;
grant insert, delete, update (
  name, scopes, status, allowed_ips, rate_limit_per_minute, rate_limit_set_by_admin, quota_limit, quota_period,
  quota_set_by_admin, metadata, rotated_to, expires_at, revoked_at
) on public.eco_api_keys to eco_app;
grant select, insert on public.eco_audit_events to eco_app;

create policy "Owners and org members can read keys" on public.eco_api_keys
  for select to authenticated
  using (eco_id in (select eco_private.visible_owner_ids()));

create policy "Admins can read every key" on public.eco_api_keys
  for select to eco_app
  using ((select eco_private.is_admin('keys.read', 'keys.write')));

create policy "Owners, org admins and admins can write keys" on public.eco_api_keys
  for all to eco_app
  using ((select eco_private.is_admin('keys.write')) or eco_id in (select eco_private.managed_owner_ids()));

create function eco_private.reads_whole_audit_log() returns boolean
language sql stable security definer set search_path = '' as $$
  select eco_private.is_admin('audit.read') or eco_private.key_owner_id('audit.read') is not null
$$;

create policy "Owners, org admins and auditors can read events" on public.eco_audit_events
  for select to eco_app
  using (
    (select eco_private.reads_whole_audit_log())
    or owner_id = (select eco_private.signed_in_id())
    or owner_id in (select eco_private.org_ids('admin'))
  );

create policy "Whoever can change a thing can record the change" on public.eco_audit_events
  for insert to eco_app
  with check (
    (select eco_private.is_admin('keys.write'))
    or owner_id in (select eco_private.managed_owner_ids())
    -- A member may leave an organization.
    or (action = 'ORG_MEMBER_REMOVED' and owner_id in (select eco_private.org_ids('member')))
  );

revoke all on all functions in schema eco_private from public;
grant execute on function eco_private.reads_whole_audit_log to eco_app;

insert into eco_private.migrations (version) values ('20261220000200');
