-- The scope catalogue.

create table public.eco_scopes (
  name text primary key check (name ~ '^[a-z0-9][a-z0-9_.:-]{0,63}$'),
  description text not null default '',
  admin_only boolean not null default false,
  -- A scope that includes others is a role.
  includes text[] not null default '{}',
  -- Whether `nexus-keys push` keeps it as an app's config has it.
  in_config boolean not null default false
);

alter table public.eco_scopes enable row level security;
revoke all on public.eco_scopes from public, anon, authenticated, service_role;
grant select, insert, delete, update (description, includes, admin_only) on public.eco_scopes to eco_app;

create policy "Every actor can read the scope catalogue" on public.eco_scopes
  for select to eco_app
  using (true);

create policy "Admins can add scopes" on public.eco_scopes
  for insert to eco_app
  with check ((select eco_private.is_admin('keys.write')));

create policy "Admins can change scopes" on public.eco_scopes
  for update to eco_app using ((select eco_private.is_admin('keys.write')));

create policy "Admins can remove scopes" on public.eco_scopes
  for delete to eco_app
  using ((select eco_private.is_admin('keys.write')));
