-- What we read of Supabase Auth's users.

-- The one definition of a user who may act. Not granted to anyone: only our functions read it.
-- A key's claims say that it is not anonymous, so a visitor without an account must not own a working one.
create view eco_private.active_users with (security_invoker) as
  select id, email::text from auth.users
  where deleted_at is null and not is_anonymous and (banned_until is null or banned_until <= statement_timestamp());

-- The accounts with an address that come first: the confirmed ones, or failing those the rest. Several are a tie.
-- Supabase keeps addresses unique only outside SSO, and anyone can sign up with an address and not confirm it.
create function eco_private.accounts_by_email(address text)
returns table (id uuid, email text, confirmed boolean, active boolean)
language plpgsql stable set search_path = '' rows 1 as $$
declare
  ids uuid[];
begin
  if exists (select from pg_attribute where attrelid = 'auth.users'::regclass and attname = 'instance_id') then
    -- The one index that covers SSO accounts starts with this column, which Supabase Auth fills with zeros.
    ids := array(
      select u.id from auth.users u where lower(u.email) = lower(address)
        and (u.instance_id = '00000000-0000-0000-0000-000000000000' or u.instance_id is null)
    );
  else
    ids := array(select u.id from auth.users u where lower(u.email) = lower(address));
  end if;
  return query
    select u.id, u.email::text, u.email_confirmed_at is not null,
      (select true from eco_private.active_users a where a.id = u.id) is not null
    from auth.users u where u.id = any (ids) and u.deleted_at is null
    order by u.email_confirmed_at is null fetch first 1 row with ties;
end $$;

-- What to call an owner. A user's stored label is only their address as it was last seen.
create function eco_private.present_label(auth_id uuid, stored text) returns text
language plpgsql stable security definer set search_path = '' as $$
begin
  if auth_id is null then return stored; end if;
  return coalesce(
    (select coalesce(nullif(email, ''), id::text) from auth.users where id = auth_id and deleted_at is null), stored
  );
end $$;

revoke all on function eco_private.accounts_by_email, eco_private.present_label from public;
grant execute on function eco_private.present_label to eco_app;
