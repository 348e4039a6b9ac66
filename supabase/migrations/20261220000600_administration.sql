-- What the app's role needs in order to manage organizations, admins and the scope catalogue.

grant insert, delete, update (role) on public.eco_org_members to eco_app;
grant insert, delete on public.eco_scopes to eco_app;
grant update (is_admin) on public.eco_identities to eco_app;

-- A function, because the first admin's membership can pass no policy: there is no admin yet to add it.
create function eco_private.create_org(id text, name text) returns void
language sql security definer set search_path = '' as $$
  insert into public.eco_identities (eco_id, label, created_by) values (id, name, eco_private.signed_in_id());
  insert into public.eco_org_members (org_id, member_id, role) values (id, eco_private.signed_in_id(), 'admin');
$$;

-- Counts those that the user has since left, which policies hide.
create function eco_private.count_created_orgs() returns integer
language sql stable security definer set search_path = '' as $$
  select count(*)::integer from public.eco_identities where created_by = (select eco_private.signed_in_id())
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

create policy "Org admins and admins can manage members" on public.eco_org_members
  for all to eco_app
  using (org_id in (select eco_private.org_ids('admin')) or (select eco_private.is_admin('keys.write')));

create policy "A member can leave" on public.eco_org_members
  for delete to eco_app
  using (member_id = (select eco_private.signed_in_id()));

create policy "Admins can edit the scope catalogue" on public.eco_scopes
  for all to eco_app
  using ((select eco_private.is_admin('keys.write')));

create policy "Only the operator can appoint admins" on public.eco_identities
  for update to eco_app
  using ((select current_setting('request.jwt.claims', true)::jsonb @> '{"operator": true}'));

-- Which secrets are in use, without reading every key. A revoked key needs none.
create index on public.eco_api_keys (left(seal, 9)) where status <> 'revoked';

revoke all on all functions in schema eco_private from public;
grant execute on function eco_private.create_org, eco_private.count_created_orgs, eco_private.org_members to eco_app;

insert into eco_private.migrations (version) values ('20261220000600');
