-- Keys, and what keeps a revoked or deleted one from coming back.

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
  -- How far background work has got with a key's expiry. A key's status never depends on it.
  expiry_stage text not null default 'ahead' check (expiry_stage in ('ahead', 'soon', 'passed')),
  -- When it was first reported as leaked.
  leaked_at timestamptz,
  limits jsonb not null default '[]',
  limits_set_by_admin boolean not null default false,
  -- The Supabase user whom it acts as, and the assurance level of the sign-in that made it. Without a true seal of
  -- their own they count for nothing. A personal key acts as its owner, even where they are null.
  acting_user uuid,
  acting_aal text,
  acting_seal text,
  check ((quota_limit is null) = (quota_period is null))
) with (fillfactor = 90);
create index on public.eco_api_keys (eco_id, created_at desc, id desc);
create index on public.eco_api_keys (created_at desc, id desc);
create index on public.eco_api_keys (eco_id, folded_name) where status <> 'revoked' and rotated_to is null;
create index on public.eco_api_keys (lineage_id);
-- Which secrets are in use, without reading every key. A revoked key needs none.
create index on public.eco_api_keys (left(seal, 9)) where status <> 'revoked';
create index on public.eco_api_keys (expiry_stage, expires_at) where status <> 'revoked' and expires_at is not null;
create index on public.eco_api_keys (status, created_at desc, id desc) where status <> 'active';
create index on public.eco_api_keys (leaked_at) where leaked_at is not null;
create index on public.eco_api_keys (acting_user) where acting_user is not null;
create index eco_api_keys_acting_seal_idx on public.eco_api_keys (left(acting_seal, 9))
  where acting_seal is not null and status <> 'revoked';

alter table public.eco_api_keys enable row level security;
revoke all on public.eco_api_keys from public, anon, authenticated, service_role;
-- No role reads key_hash or seal. `eco_app` inherits what `authenticated` has.
grant
  select (id, eco_id, redacted_key, name, folded_name, scopes, status, test_mode, allowed_ips, rate_limit_per_minute,
    rate_limit_set_by_admin, quota_limit, quota_period, quota_set_by_admin, metadata, origin_id, lineage_id,
    rotated_to, created_by, created_at, expires_at, revoked_at, last_used_at, leaked_at)
on public.eco_api_keys to authenticated;
grant
  select (expiry_stage, limits, limits_set_by_admin, acting_user),
  insert,
  delete,
  update (name, scopes, status, allowed_ips, rate_limit_per_minute, rate_limit_set_by_admin, quota_limit,
    quota_period, quota_set_by_admin, metadata, rotated_to, expires_at, revoked_at, leaked_at, limits,
    limits_set_by_admin)
on public.eco_api_keys to eco_app;

create policy "Owners and org members can read keys" on public.eco_api_keys
  for select to authenticated
  using (eco_id in (select eco_private.visible_owner_ids()));

create policy "Admins can read every key" on public.eco_api_keys
  for select to eco_app
  using ((select eco_private.is_admin('keys.read', 'keys.write')));

create policy "Owners, org admins and admins can create keys" on public.eco_api_keys
  for insert to eco_app
  with check ((select eco_private.is_admin('keys.write')) or eco_id in (select eco_private.managed_owner_ids()));

create policy "Owners, org admins and admins can change keys" on public.eco_api_keys
  for update to eco_app
  using ((select eco_private.is_admin('keys.write')) or eco_id in (select eco_private.managed_owner_ids()));

create policy "Owners, org admins and admins can delete keys" on public.eco_api_keys
  for delete to eco_app
  using ((select eco_private.is_admin('keys.write')) or eco_id in (select eco_private.managed_owner_ids()));

create function eco_private.restart_expiry_stage() returns trigger
language plpgsql set search_path = '' as $$
begin
  new.expiry_stage := 'ahead';
  return new;
end $$;

create trigger restart_expiry_stage before update of expires_at on public.eco_api_keys
  for each row when (new.expires_at is null or new.expires_at > old.expires_at)
  execute function eco_private.restart_expiry_stage();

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

revoke all on function eco_private.restart_expiry_stage, eco_private.keep_dead_keys_dead from public;
