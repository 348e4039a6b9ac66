-- What an app's own policies can ask about the key behind a request.

create schema eco_key;
revoke all on schema eco_key from public;
-- To every role of the Data API, so that a policy or view which names no role fails for none of them.
grant usage on schema eco_key to anon, authenticated, service_role, eco_key_holder;

-- A token hook can give a person's token any claim, this one too, but cannot take its session_id or sub away.
create function eco_key.claims() returns jsonb
language sql stable set search_path = '' as $$
  select token -> 'eco_key'
  from (select nullif(current_setting('request.jwt.claims', true), '')::jsonb as token) request
  where not token ? 'session_id'
    -- A key has a `sub` only if it is a user's own, and acts as `authenticated`.
    and (not token ? 'sub' or token ->> 'sub' = token -> 'eco_key' ->> 'user_id')
$$;

create function eco_key.owner_id() returns text
language sql stable set search_path = '' as $$ select eco_key.claims() ->> 'owner_id' $$;

create function eco_key.user_id() returns uuid
language sql stable set search_path = '' as $$ select (eco_key.claims() ->> 'user_id')::uuid $$;

create function eco_key.tenant_id() returns text
language sql stable set search_path = '' as $$ select eco_key.claims() ->> 'tenant_id' $$;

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

create function eco_key.has_scope(scope text) returns boolean
language sql stable set search_path = '' as $$ select coalesce(eco_key.claims() -> 'scopes' ? scope, false) $$;

create function eco_key.mode() returns text
language sql stable set search_path = '' as $$ select eco_key.claims() ->> 'mode' $$;

revoke all on function
  eco_key.claims, eco_key.owner_id, eco_key.user_id, eco_key.tenant_id, eco_key.tenant_as, eco_key.has_scope,
  eco_key.mode
from public;
grant execute on function
  eco_key.claims, eco_key.owner_id, eco_key.user_id, eco_key.tenant_id, eco_key.tenant_as, eco_key.has_scope,
  eco_key.mode
to anon, authenticated, service_role, eco_key_holder;
