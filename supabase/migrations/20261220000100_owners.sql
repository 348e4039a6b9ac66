-- Owners (users, organizations and the system), the app's role, and the functions that policies ask.
-- Every grant is stated, after a revoke: older Supabase projects grant new tables to everyone by default.

create schema eco_private;
revoke all on schema eco_private from public;

-- Our own ledger, so that these files can join a project without entering its migration history.
create table eco_private.migrations (
  version text primary key,
  applied_at timestamptz not null default now()
);
alter table eco_private.migrations enable row level security;

do $$
begin
  -- Roles belong to the server, so another database may have made this one.
  if not exists (select from pg_roles where rolname = 'eco_app') then
    create role eco_app nologin nobypassrls inherit in role authenticated;
  end if;
  execute format('grant eco_app to %I', current_user);
end $$;
grant usage on schema public, eco_private to eco_app;
grant usage on schema public to authenticated;

create table public.eco_identities (
  eco_id text primary key check (eco_id ~ '^eco_(usr|org|sys)_[0-9a-zA-Z]{22}$'),
  type text not null generated always as (
    case substr(eco_id, 5, 3) when 'usr' then 'user' when 'org' then 'org' else 'system' end
  ) stored,
  -- No foreign key: nothing here may block deleting a user, and the owner seal covers this value.
  user_id uuid unique,
  label text not null,
  is_admin boolean not null default false,
  created_by text references public.eco_identities,
  created_at timestamptz not null default now(),
  check ((type = 'user') = (user_id is not null)),
  check (type = 'user' or not is_admin)
);
create index on public.eco_identities (created_by) where created_by is not null;
create index on public.eco_identities (label);

insert into public.eco_identities (eco_id, label) values ('eco_sys_0000000000000000000000', 'System');

create table public.eco_org_members (
  org_id text not null references public.eco_identities check (org_id like 'eco\_org\_%'),
  member_id text not null references public.eco_identities check (member_id like 'eco\_usr\_%'),
  role text not null check (role in ('admin', 'member')),
  created_at timestamptz not null default now(),
  primary key (org_id, member_id)
);
create index on public.eco_org_members (member_id);

create table public.eco_scopes (
  name text primary key check (name ~ '^[a-z0-9][a-z0-9_.:-]{0,63}$'),
  description text not null default '',
  admin_only boolean not null default false
);

insert into public.eco_scopes (name, description, admin_only) values
  ('read', 'General read access', false),
  ('write', 'General write access', false),
  ('leads.read', 'Read leads', false),
  ('leads.write', 'Create and change leads', false),
  ('contacts.read', 'Read contacts', false),
  ('contacts.write', 'Create and change contacts', false),
  ('keys.read', 'List the owner''s keys and read their logs', false),
  ('keys.write', 'Create, edit, rotate and revoke the owner''s keys', false),
  ('admin', 'Administer. A system key with it acts for every owner', true),
  ('audit.read', 'Read the whole audit log', true),
  ('keys.verify', 'Verify other keys on behalf of a service', true);

-- The actor is a user (`sub`), a key (`key_id`, `owner_id`, `scopes`) or the operator at the CLI (`operator`).
create function eco_private.claims() returns jsonb
language sql stable set search_path = '' as $$
  select coalesce(nullif(current_setting('request.jwt.claims', true), ''), '{}')::jsonb
$$;

-- The signed-in user's identity. Null for a key, which must not inherit its owner's memberships.
create function eco_private.signed_in_id() returns text
language sql stable security definer set search_path = '' as $$
  select eco_id from public.eco_identities
  where user_id = auth.uid() and not eco_private.claims() ? 'key_id'
$$;

-- The acting key's owner, provided that the key holds one of the scopes.
create function eco_private.key_owner_id(variadic scopes text[]) returns text
language sql stable security definer set search_path = '' as $$
  select claims ->> 'owner_id' from eco_private.claims() claims
  where claims ? 'key_id' and claims -> 'scopes' ?| scopes
$$;

-- A key is an admin only if it is a system key with `admin` and with one of `key_scopes`.
create function eco_private.is_admin(variadic key_scopes text[]) returns boolean
language sql stable security definer set search_path = '' as $$
  select eco_private.claims() @> '{"operator": true}'
    or exists (select from public.eco_identities where eco_id = eco_private.signed_in_id() and is_admin)
    or coalesce(
      eco_private.key_owner_id('admin') like 'eco\_sys\_%'
        and eco_private.key_owner_id(variadic key_scopes) is not null,
      false
    )
$$;

create function eco_private.org_ids(variadic roles text[]) returns setof text
language sql stable security definer set search_path = '' rows 5 as $$
  select org_id from public.eco_org_members
  where member_id = (select eco_private.signed_in_id()) and role = any (roles)
$$;

create function eco_private.visible_owner_ids() returns setof text
language sql stable security definer set search_path = '' rows 5 as $$
  select id from coalesce(eco_private.signed_in_id(), eco_private.key_owner_id('keys.read', 'keys.write')) id
  where id is not null
  union all select eco_private.org_ids('admin', 'member')
$$;

create function eco_private.managed_owner_ids() returns setof text
language sql stable security definer set search_path = '' rows 5 as $$
  select id from coalesce(eco_private.signed_in_id(), eco_private.key_owner_id('keys.write')) id
  where id is not null
  union all select eco_private.org_ids('admin')
$$;

-- The one definition of a user who may act. Not granted to anyone: only the functions here read it.
create view eco_private.active_users with (security_invoker) as
  select id, email::text from auth.users
  where deleted_at is null and (banned_until is null or banned_until <= statement_timestamp());

-- A user's identity, made on first sight. No row if the user is banned or deleted.
create function eco_private.identify_user(auth_id uuid, new_id text) returns setof public.eco_identities
language plpgsql security definer set search_path = '' as $$
declare
  current_label text := (select coalesce(nullif(email, ''), id::text) from eco_private.active_users where id = auth_id);
begin
  if current_label is null then return; end if;
  return query select * from public.eco_identities where user_id = auth_id and label = current_label;
  if found then return; end if;
  return query
    insert into public.eco_identities (eco_id, user_id, label) values (new_id, auth_id, current_label)
    on conflict (user_id) do update set label = excluded.label
    returning *;
end $$;

alter table public.eco_identities enable row level security;
alter table public.eco_org_members enable row level security;
alter table public.eco_scopes enable row level security;
revoke all on public.eco_identities, public.eco_org_members, public.eco_scopes
  from public, anon, authenticated, service_role;
grant select on public.eco_identities, public.eco_org_members, public.eco_scopes to eco_app;

create policy "Actors can read the owners whose keys they see" on public.eco_identities
  for select to eco_app
  using (
    (select eco_private.is_admin('keys.read', 'keys.write'))
    or (select eco_private.key_owner_id('audit.read')) is not null
    or eco_id in (select eco_private.visible_owner_ids())
  );

create policy "Members and admins can read an organization's members" on public.eco_org_members
  for select to eco_app
  using (
    org_id in (select eco_private.org_ids('admin', 'member'))
    or (select eco_private.is_admin('keys.read', 'keys.write'))
  );

create policy "Every actor can read the scope catalogue" on public.eco_scopes
  for select to eco_app
  using (true);

revoke all on all functions in schema eco_private from public;
-- `authenticated` runs this from a policy, but has no usage on the schema and so cannot call it by name.
grant execute on function eco_private.visible_owner_ids to authenticated;
grant execute on function
  eco_private.signed_in_id, eco_private.key_owner_id, eco_private.is_admin, eco_private.org_ids,
  eco_private.managed_owner_ids
  to eco_app;

insert into eco_private.migrations (version) values ('20261220000100');
