-- Organizations and their members.

create table public.eco_org_members (
  org_id text not null references public.eco_identities check (org_id like 'eco\_org\_%'),
  member_id text not null references public.eco_identities check (member_id like 'eco\_usr\_%'),
  role text not null check (role in ('admin', 'member')),
  created_at timestamptz not null default now(),
  primary key (org_id, member_id)
);
create index on public.eco_org_members (member_id);

alter table public.eco_org_members enable row level security;
revoke all on public.eco_org_members from public, anon, authenticated, service_role;
grant select, insert, delete, update (role) on public.eco_org_members to eco_app;

create policy "Members and admins can read an organization's members" on public.eco_org_members
  for select to eco_app
  using (
    org_id in (select eco_private.org_ids('admin', 'member'))
    or (select eco_private.is_admin('keys.read', 'keys.write'))
  );

create policy "Org admins and admins can add members" on public.eco_org_members
  for insert to eco_app
  with check (org_id in (select eco_private.org_ids('admin')) or (select eco_private.is_admin('keys.write')));

create policy "Org admins and admins can change a member's role" on public.eco_org_members
  for update to eco_app
  using (org_id in (select eco_private.org_ids('admin')) or (select eco_private.is_admin('keys.write')));

create policy "Org admins and admins can remove members, who can also leave" on public.eco_org_members
  for delete to eco_app
  using (
    member_id = (select eco_private.signed_in_id())
    or org_id in (select eco_private.org_ids('admin'))
    or (select eco_private.is_admin('keys.write'))
  );

-- A function, because the first admin's membership can pass no policy: there is no admin yet to add it.
create function eco_private.create_org(id text, name text) returns void
language sql security definer set search_path = '' as $$
  insert into public.eco_identities (eco_id, label, created_by) values (id, name, eco_private.signed_in_id());
  insert into public.eco_org_members (org_id, member_id, role) values (id, eco_private.signed_in_id(), 'admin');
$$;

-- Counts those that the user has since left, which policies hide.
create function eco_private.count_created_orgs() returns integer
language sql stable security definer set search_path = '' as $$
  select count(*)::integer from public.eco_identities
  where created_by = (select eco_private.signed_in_id()) and deleted_at is null
$$;

-- An organization's members with their present addresses, leaving out deleted users.
create function eco_private.org_members(org text)
returns table (id text, email text, role text, active boolean, created_at timestamptz)
language sql stable security definer set search_path = '' as $$
  select m.member_id, coalesce(u.email, i.label), m.role,
    exists (select from eco_private.active_users a where a.id = u.id), m.created_at
  from public.eco_org_members m
  join public.eco_identities i on i.eco_id = m.member_id
  join auth.users u on u.id = i.user_id and u.deleted_at is null
  where m.org_id = org and (org in (select eco_private.org_ids('admin', 'member')) or eco_private.is_admin('keys.read'))
$$;

revoke all on function eco_private.create_org, eco_private.count_created_orgs, eco_private.org_members from public;
grant execute on function eco_private.create_org, eco_private.count_created_orgs, eco_private.org_members to eco_app;
