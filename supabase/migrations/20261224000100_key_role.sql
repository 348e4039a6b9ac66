-- A role for keys that starts with nothing, so that a key reaches only what is granted to it by name.
-- It is not called eco_key, because a role's search path starts with the schema of its own name.

do $$
declare
  -- Whoever inherited from the role would be held to its restrictive policies too.
  options text := case when current_setting('server_version_num')::int >= 160000
    then 'with inherit false, set true' else '' end;
begin
  -- Roles belong to the server, so another database may have made this one.
  if not exists (select from pg_roles where rolname = 'eco_key_holder') then
    create role eco_key_holder nologin nobypassrls;
  end if;
  execute format('grant eco_key_holder to %I %s', current_user, options);
  -- The Data API logs in as this role.
  if exists (select from pg_roles where rolname = 'authenticator') then
    execute format('grant eco_key_holder to authenticator %s', options);
  end if;
end $$;

-- A token hook can give a person's token any claim, this one too, but cannot take its session_id or sub away.
create or replace function eco_key.claims() returns jsonb
language sql stable set search_path = '' as $$
  select token -> 'eco_key'
  from (select nullif(current_setting('request.jwt.claims', true), '')::jsonb as token) request
  where not token ? 'session_id'
    -- A key has a `sub` only if it is a user's own, and acts as `authenticated`.
    and (not token ? 'sub' or token ->> 'sub' = token -> 'eco_key' ->> 'user_id')
$$;

create function eco_key.user_id() returns uuid
language sql stable set search_path = '' as $$ select (eco_key.claims() ->> 'user_id')::uuid $$;

create function eco_key.owner_id() returns text
language sql stable set search_path = '' as $$ select eco_key.claims() ->> 'owner_id' $$;

-- The tenant's id in the type of `sample`. Null unless the id is that value's own text, so 007 is not 7.
create function eco_key.tenant_as(sample anyelement) returns anyelement
language plpgsql stable set search_path = '' as $$
declare
  id text := eco_key.tenant_id();
begin
  sample := id;
  return case when sample::text = id then sample end;
exception when data_exception or check_violation then
  return null;
end $$;

revoke all on function eco_key.user_id, eco_key.owner_id, eco_key.tenant_as from public;
grant usage on schema public, eco_key to eco_key_holder;
grant execute on all functions in schema eco_key to anon, authenticated, service_role, eco_key_holder;

insert into eco_private.migrations (version) values ('20261224000100');
