-- Who is acting, and for which owners: the functions that our policies ask.

-- Some read the owners' tables, which come later because their policies call these.
set check_function_bodies = off;

-- The actor is a user (`sub`), a key (`key_id`, `owner_id`, `scopes`), a delegate or the operator at the CLI
-- (`operator`).
-- A project's token hook may add claims with these names. They count only when our server set them: the Data API's
-- login cannot become `eco_app`, and every person's token has a session.
create function eco_private.claims() returns jsonb
language plpgsql stable set search_path = '' as $$
declare
  given jsonb := coalesce(nullif(current_setting('request.jwt.claims', true), ''), '{}')::jsonb;
begin
  if current_setting('role') = 'eco_app' then return given; end if;
  if given ? 'session_id' or not pg_has_role(session_user, 'eco_app', 'member') then
    return given - array['key_id', 'owner_id', 'scopes', 'operator'];
  end if;
  return given - 'operator';
end $$;

-- Whether a session at this assurance level has yet to pass a second factor that its user has set up.
create function eco_private.awaits_second_factor(auth_id uuid, aal text) returns boolean
language plpgsql stable set search_path = '' as $$
begin
  -- Supabase Lite has no factors.
  if aal = 'aal2' or to_regclass('auth.mfa_factors') is null then return false; end if;
  return exists (select from auth.mfa_factors where user_id = auth_id and status = 'verified');
end $$;

-- The signed-in user's identity. Null for a key, which must not inherit its owner's memberships, for a token
-- that was issued to a third-party app, and for one that lacks its second factor.
create function eco_private.signed_in_id() returns text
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

-- The acting key's owner, provided that the key holds one of the scopes.
create function eco_private.key_owner_id(variadic scopes text[]) returns text
language sql stable security definer set search_path = '' as $$
  select claims ->> 'owner_id' from eco_private.claims() claims
  where claims ? 'key_id' and claims -> 'scopes' ?| scopes
$$;

-- A delegate is the app's own code, acting for the owner that its claims name. It is never an admin.
create function eco_private.delegate_owner_id(to_write boolean) returns text
language sql stable security definer set search_path = '' as $$
  select delegate ->> 'owner' from (select eco_private.claims() -> 'delegate' as delegate) claims
  -- Only our server becomes `eco_app`. Under any other role, the claim could be a token hook's.
  where current_setting('role') = 'eco_app' and (not to_write or delegate -> 'writes' = 'true')
$$;

-- A key is an admin only if it is a system key with `admin` and with one of `key_scopes`.
create function eco_private.is_admin(variadic key_scopes text[]) returns boolean
language sql stable security definer set search_path = '' as $$
  select not eco_private.claims() ? 'delegate' and (
    eco_private.claims() @> '{"operator": true}'
    or exists (select from public.eco_identities where eco_id = eco_private.signed_in_id() and is_admin)
    or coalesce(
      eco_private.key_owner_id('admin') like 'eco\_sys\_%'
        and eco_private.key_owner_id(variadic key_scopes) is not null,
      false
    )
  )
$$;

-- An organization's delegate stands as one of its admins, or if it only reads, as a member.
create function eco_private.org_ids(variadic roles text[]) returns setof text
language sql stable security definer set search_path = '' rows 5 as $$
  select org_id from public.eco_org_members
  where member_id = (select eco_private.signed_in_id()) and role = any (roles)
  union all
  select id from eco_private.delegate_owner_id(not 'member' = any (roles)) id
  where id like 'eco\_org\_%' and 'admin' = any (roles)
$$;

create function eco_private.visible_owner_ids() returns setof text
language sql stable security definer set search_path = '' rows 5 as $$
  select id from coalesce(
    eco_private.signed_in_id(), eco_private.key_owner_id('keys.read', 'keys.write'), eco_private.delegate_owner_id(false)
  ) id where id is not null
  union all select eco_private.org_ids('admin', 'member')
$$;

create function eco_private.managed_owner_ids() returns setof text
language sql stable security definer set search_path = '' rows 5 as $$
  select id from coalesce(
    eco_private.signed_in_id(), eco_private.key_owner_id('keys.write'), eco_private.delegate_owner_id(true)
  ) id where id is not null
  union all select eco_private.org_ids('admin')
$$;

create function eco_private.reads_whole_audit_log() returns boolean
language sql stable security definer set search_path = '' as $$
  select eco_private.is_admin('audit.read') or eco_private.key_owner_id('audit.read') is not null
$$;

create function eco_private.assert_sees(whose text) returns void
language plpgsql stable set search_path = '' as $$
begin
  if eco_private.is_admin('keys.read') or whose in (select eco_private.visible_owner_ids()) then return; end if;
  raise insufficient_privilege using message = 'This owner is not the actor''s to see';
end $$;

reset check_function_bodies;

revoke all on function
  eco_private.claims, eco_private.awaits_second_factor, eco_private.signed_in_id, eco_private.key_owner_id,
  eco_private.delegate_owner_id, eco_private.is_admin, eco_private.org_ids, eco_private.visible_owner_ids,
  eco_private.managed_owner_ids, eco_private.reads_whole_audit_log, eco_private.assert_sees
from public;
grant execute on function
  eco_private.signed_in_id, eco_private.key_owner_id, eco_private.delegate_owner_id, eco_private.is_admin,
  eco_private.org_ids, eco_private.managed_owner_ids, eco_private.reads_whole_audit_log
to eco_app;
-- `authenticated` runs this from a policy, but has no usage on the schema and so cannot call it by name.
grant execute on function eco_private.visible_owner_ids to authenticated;
