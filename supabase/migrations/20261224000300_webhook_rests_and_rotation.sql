-- An endpoint rests when its receiver asks it to, and its secret is rotated in place.

alter table public.eco_webhook_endpoints
  -- Nothing is sent before this.
  add column resting_until timestamptz,
  -- The secret before the last rotation, which also signs until it expires.
  add column encrypted_old_secret text,
  add column old_secret_expires_at timestamptz;

-- An actor can read neither secret, so a rotation only writes the new one and says when the old one expires.
create function eco_private.keep_old_secret() returns trigger
language plpgsql set search_path = '' as $$
begin
  new.encrypted_old_secret := old.encrypted_secret;
  return new;
end $$;

create trigger keep_old_secret before update of old_secret_expires_at on public.eco_webhook_endpoints for each row
  when (new.encrypted_secret <> old.encrypted_secret)
  execute function eco_private.keep_old_secret();

create index on public.eco_webhook_deliveries (endpoint_id, last_attempt_at) where status = 'failed';

revoke all on function eco_private.keep_old_secret from public;
grant select (resting_until, old_secret_expires_at), update (resting_until, encrypted_secret, old_secret_expires_at)
  on public.eco_webhook_endpoints to eco_app;

insert into eco_private.migrations (version) values ('20261224000300');
