-- When a key was first reported as leaked.

alter table public.eco_api_keys add column leaked_at timestamptz;
grant select (leaked_at) on public.eco_api_keys to authenticated;
grant update (leaked_at) on public.eco_api_keys to eco_app;

insert into eco_private.migrations (version) values ('20261220001100');
