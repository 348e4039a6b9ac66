-- Marks the scopes and plans that `nexus-keys push` keeps as an app's config has them.
alter table public.eco_scopes add column in_config boolean not null default false;
alter table public.eco_plans add column in_config boolean not null default false;

insert into eco_private.migrations (version) values ('20261224000700');
