-- What an app's own policies can ask about the key behind a request.
-- These are PL/pgSQL, whose plans are kept. Postgres would parse and plan an SQL function again for each statement.

create schema eco_key;
revoke all on schema eco_key from public;
-- To every role of the Data API, so that a policy or view which names no role fails for none of them.
grant usage on schema eco_key to anon, authenticated, service_role, eco_key_holder;

-- A token hook can give a person's token any claim, this one too, but cannot take its session_id or sub away.
create function eco_key.claims() returns jsonb
language plpgsql stable set search_path = '' as $$
declare
  token jsonb := nullif(current_setting('request.jwt.claims', true), '')::jsonb;
begin
  if token ? 'session_id' then return null; end if;
  -- A key has a `sub` only if it is a user's own and acts as `authenticated`, or if it acts as its user.
  if not token ? 'sub' or token ->> 'sub' in (token #>> '{eco_key, user_id}', token #>> '{eco_key, acting_user}') then
    return token -> 'eco_key';
  end if;
  return null;
end $$;

create function eco_key.owner_id() returns text
language plpgsql stable set search_path = '' as $$ begin return eco_key.claims() ->> 'owner_id'; end $$;

create function eco_key.user_id() returns uuid
language plpgsql stable set search_path = '' as $$ begin return (eco_key.claims() ->> 'user_id')::uuid; end $$;

create function eco_key.tenant_id() returns text
language plpgsql stable set search_path = '' as $$ begin return eco_key.claims() ->> 'tenant_id'; end $$;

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
language plpgsql stable set search_path = '' as $$ begin return coalesce(eco_key.claims() -> 'scopes' ? scope, false); end $$;

create function eco_key.mode() returns text
language plpgsql stable set search_path = '' as $$ begin return eco_key.claims() ->> 'mode'; end $$;

revoke all on function
  eco_key.claims, eco_key.owner_id, eco_key.user_id, eco_key.tenant_id, eco_key.tenant_as, eco_key.has_scope,
  eco_key.mode
from public;
grant execute on function
  eco_key.claims, eco_key.owner_id, eco_key.user_id, eco_key.tenant_id, eco_key.tenant_as, eco_key.has_scope,
  eco_key.mode
to anon, authenticated, service_role, eco_key_holder;
