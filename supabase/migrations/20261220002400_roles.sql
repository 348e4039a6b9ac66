-- A scope that includes others is a role.

alter table public.eco_scopes add column includes text[] not null default '{}';
grant update (description, includes, admin_only) on public.eco_scopes to eco_app;

create policy "Admins can change scopes" on public.eco_scopes
  for update to eco_app using ((select eco_private.is_admin('keys.write')));

create or replace view eco_private.catalogue_facts with (security_invoker) as
select facts, sha256(convert_to(facts::text, 'UTF8')) as digest from (
  select json_build_object(
    'adminOnly', coalesce(array_agg(name) filter (where admin_only), '{}'),
    'roles', coalesce(json_object_agg(name, includes) filter (where includes <> '{}'), '{}')
  ) as facts
  from (select * from public.eco_scopes where admin_only or includes <> '{}' order by name) scopes
) catalogue;

insert into eco_private.migrations (version) values ('20261220002400');
