-- How a key's queries run as its acting user. All but the erasure run as the connection's own role.

-- The claims that Supabase Auth would put in this user's token now, before any hook.
create function eco_private.user_claims(auth_id uuid, aal text) returns jsonb
language plpgsql stable set search_path = '' as $$
declare
  issued_at bigint := floor(date_part('epoch', statement_timestamp()));
  claims jsonb;
begin
  select jsonb_build_object(
    'sub', u.id, 'email', coalesce(u.email, ''), 'phone', coalesce(u.phone, ''),
    'role', 'authenticated', 'aud', 'authenticated', 'aal', aal, 'is_anonymous', false,
    'app_metadata', coalesce(u.raw_app_meta_data, '{}'), 'user_metadata', coalesce(u.raw_user_meta_data, '{}'),
    'iat', issued_at, 'exp', issued_at + 60
  ) into claims from auth.users u join eco_private.active_users using (id) where id = auth_id;
  if claims is null then raise 'is banned or deleted' using errcode = 'NK008'; end if;
  return claims;
end $$;

-- The claims as a custom access token hook leaves them. `hook` is its name, quoted for SQL.
create function eco_private.apply_token_hook(hook text, claims jsonb) returns jsonb
language plpgsql set search_path = '' as $$
declare
  event jsonb := jsonb_build_object(
    'user_id', claims -> 'sub', 'authentication_method', 'token_refresh',
    'claims', claims || '{"session_id": "00000000-0000-0000-0000-000000000000", "amr": []}'
  );
  answer jsonb;
  claimed_role oid;
begin
  begin
    execute format('select %s($1)', hook) into answer using event;
  -- Or the API would take the hook's error for a refusal of the client's request.
  exception when others then
    raise 'The token hook % failed: %', hook, sqlerrm using errcode = 'NK010';
  end;
  if answer -> 'error' <> 'null' then raise 'is refused by the token hook' using errcode = 'NK008'; end if;
  if jsonb_typeof(answer -> 'claims') is distinct from 'object' then
    raise 'The token hook % returned no claims', hook using errcode = 'NK010';
  end if;
  -- A key runs as `authenticated`, which must not be more than the user's own token would get.
  claimed_role := (select oid from pg_roles where rolname = answer #>> '{claims, role}' and not rolbypassrls);
  if not pg_has_role(claimed_role, 'authenticated', 'usage') then
    raise 'is given another role by the token hook' using errcode = 'NK008';
  end if;
  return (answer -> 'claims') - 'session_id' || jsonb_build_object('sub', claims -> 'sub');
end $$;

-- Makes the rest of the transaction run as a user. `key_claims` are what the eco_key functions read.
create function eco_private.act_as_user(auth_id uuid, aal text, hook text, key_claims jsonb, is_member boolean)
returns void language plpgsql set search_path = '' as $$
declare
  claims jsonb := eco_private.user_claims(auth_id, aal);
begin
  if not is_member then raise 'is no longer a member of its tenant' using errcode = 'NK008'; end if;
  if hook is not null then claims := eco_private.apply_token_hook(hook, claims); end if;
  claims := claims || jsonb_build_object('eco_key', key_claims || jsonb_build_object('acting_user', auth_id));
  -- Older projects' auth.uid() reads the single settings, and newer ones' the JSON.
  perform set_config('request.jwt.claims', claims::text, true),
    set_config('request.jwt.claim.sub', auth_id::text, true),
    set_config('request.jwt.claim.email', coalesce(claims ->> 'email', ''), true),
    set_config('request.jwt.claim.role', coalesce(claims ->> 'role', ''), true),
    set_config('role', 'authenticated', true);
end $$;

-- What the key object says of an acting user: their address, and whether their account is in order.
create function eco_private.acting_account(auth_id uuid) returns json
language plpgsql stable security definer set search_path = '' as $$
begin
  return json_build_object(
    'label', eco_private.present_label(auth_id, auth_id::text),
    'active', exists (select from eco_private.active_users where id = auth_id)
  );
end $$;

-- An erased user's id leaves the keys that acted as them, and an erased owner's keys name nobody.
create function eco_private.forget_acting_user() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  update public.eco_api_keys set acting_user = null, acting_aal = null, acting_seal = null
  where acting_user = old.user_id or (eco_id = old.eco_id and acting_user is not null);
  return null;
end $$;

create trigger forget_acting_user after update of erased_at on public.eco_identities
  for each row execute function eco_private.forget_acting_user();

revoke all on function
  eco_private.user_claims, eco_private.apply_token_hook, eco_private.act_as_user, eco_private.acting_account,
  eco_private.forget_acting_user
from public;
grant execute on function eco_private.acting_account to eco_app;
