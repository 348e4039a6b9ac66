-- Today's schema, a file for each concept, to be run in the order of their names. Databases are built from
-- ../migrations, and tests/stack/declared-schema.test.ts holds the two equal: make each change in both.
-- Write the migration yourself. The log's daily partitions and the body of schema_versions() are made at run time, so
-- a diff against these files would undo them. The first rows (the system owner, the scopes) are not here either.
-- Every grant is stated, after a revoke: older Supabase projects grant new tables to everyone by default.

create schema eco_private;
revoke all on schema eco_private from public;

-- Roles belong to the server, so another database may have made them.
do $$
declare
  -- Whoever inherited from eco_key_holder would be held to its restrictive policies too.
  options text := case when current_setting('server_version_num')::int >= 160000
    then 'with inherit false, set true' else '' end;
begin
  -- Our server acts as this role, under the policies in these files.
  if not exists (select from pg_roles where rolname = 'eco_app') then
    create role eco_app nologin nobypassrls inherit in role authenticated;
  end if;
  execute format('grant eco_app to %I', current_user);

  -- A role for keys that starts with nothing, so that a key reaches only what is granted to it by name.
  -- It is not called eco_key, because a role's search path starts with the schema of its own name.
  if not exists (select from pg_roles where rolname = 'eco_key_holder') then
    create role eco_key_holder nologin nobypassrls;
  end if;
  execute format('grant eco_key_holder to %I %s', current_user, options);
  -- The Data API logs in as this role.
  if exists (select from pg_roles where rolname = 'authenticator') then
    execute format('grant eco_key_holder to authenticator %s', options);
  end if;
end $$;

grant usage on schema public to authenticated, eco_app, eco_key_holder;
grant usage on schema eco_private to eco_app;
