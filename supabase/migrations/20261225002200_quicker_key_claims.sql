-- The same answers from PL/pgSQL, whose plans are kept. Postgres planned each of these again for every statement.

create or replace function eco_key.claims() returns jsonb
language plpgsql stable set search_path = '' as $$
declare
  token jsonb := nullif(current_setting('request.jwt.claims', true), '')::jsonb;
begin
  if token ? 'session_id' then return null; end if;
  -- A key has a `sub` only if it is a user's own, and acts as `authenticated`.
  if not token ? 'sub' or token ->> 'sub' = token -> 'eco_key' ->> 'user_id' then return token -> 'eco_key'; end if;
  return null;
end $$;

create or replace function eco_key.owner_id() returns text
language plpgsql stable set search_path = '' as $$ begin return eco_key.claims() ->> 'owner_id'; end $$;

create or replace function eco_key.user_id() returns uuid
language plpgsql stable set search_path = '' as $$ begin return (eco_key.claims() ->> 'user_id')::uuid; end $$;

create or replace function eco_key.tenant_id() returns text
language plpgsql stable set search_path = '' as $$ begin return eco_key.claims() ->> 'tenant_id'; end $$;

create or replace function eco_key.has_scope(scope text) returns boolean
language plpgsql stable set search_path = '' as $$ begin return coalesce(eco_key.claims() -> 'scopes' ? scope, false); end $$;

create or replace function eco_key.mode() returns text
language plpgsql stable set search_path = '' as $$ begin return eco_key.claims() ->> 'mode'; end $$;

insert into eco_private.migrations (version) values ('20261225002200');
