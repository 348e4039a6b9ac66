-- What an app's own policies can ask about the key behind a request.
create schema eco_key;
revoke all on schema eco_key from public;

-- A token hook can give a person's token any claim, this one too, but cannot take its session_id away.
create function eco_key.claims() returns jsonb
language sql stable set search_path = '' as $$
  select token -> 'eco_key'
  from (select nullif(current_setting('request.jwt.claims', true), '')::jsonb as token) request
  where not token ? 'session_id'
    -- A key has a `sub` only if it is a user's own.
    and token ->> 'sub' is not distinct from token -> 'eco_key' ->> 'user_id'
$$;

create function eco_key.tenant_id() returns text
language sql stable set search_path = '' as $$ select eco_key.claims() ->> 'tenant_id' $$;

create function eco_key.has_scope(scope text) returns boolean
language sql stable set search_path = '' as $$ select coalesce(eco_key.claims() -> 'scopes' ? scope, false) $$;

create function eco_key.mode() returns text
language sql stable set search_path = '' as $$ select eco_key.claims() ->> 'mode' $$;

revoke all on all functions in schema eco_key from public;
-- To all three, so that a policy or view which names no role fails for none of them.
grant usage on schema eco_key to anon, authenticated, service_role;
grant execute on all functions in schema eco_key to anon, authenticated, service_role;

-- The signed-in user's identity. Null for a key, which must not inherit its owner's memberships, for a token
-- that was issued to a third-party app, and for one that lacks its second factor.
create or replace function eco_private.signed_in_id() returns text
language plpgsql stable security definer set search_path = '' as $$
declare
  claims jsonb := eco_private.claims();
begin
  -- On the Data API, claims() has dropped key_id.
  if claims ? 'key_id' or (claims ? 'eco_key' and not claims ? 'session_id') then return null; end if;
  -- As `eco_app`, the server has judged the token and passes on only its `sub`.
  if current_setting('role') <> 'eco_app' then
    if claims ->> 'client_id' <> '' or eco_private.awaits_second_factor(auth.uid(), claims ->> 'aal') then
      return null;
    end if;
  end if;
  return (select eco_id from public.eco_identities where user_id = auth.uid());
end $$;

insert into eco_private.migrations (version) values ('20261220001900');
