-- Webhook endpoints and their outbox.

create table public.eco_webhook_endpoints (
  id text primary key check (id ~ '^eco_whk_[0-9a-zA-Z]{22}$'),
  owner_id text not null references public.eco_identities,
  url text not null,
  description text not null default '',
  -- Empty means every type of event.
  events text[] not null default '{}',
  enabled boolean not null default true,
  -- `<secret's fingerprint>:<AES-256-GCM>`.
  encrypted_secret text not null,
  created_at timestamptz not null default clock_timestamp(),
  -- Whether it hears the events of every owner.
  all_owners boolean not null default false,
  -- Nothing is sent before this.
  resting_until timestamptz,
  -- The secret before the last rotation, which also signs until it expires.
  encrypted_old_secret text,
  old_secret_expires_at timestamptz
);
create index on public.eco_webhook_endpoints (owner_id, created_at desc, id desc);
create index on public.eco_webhook_endpoints (owner_id) where all_owners;

alter table public.eco_webhook_endpoints enable row level security;
revoke all on public.eco_webhook_endpoints from public, anon, authenticated, service_role;
grant
  select (id, owner_id, url, description, events, enabled, created_at, all_owners, resting_until,
    old_secret_expires_at),
  insert,
  delete,
  update (url, description, events, enabled, all_owners, resting_until, encrypted_secret, old_secret_expires_at)
on public.eco_webhook_endpoints to eco_app;

-- Not an organization's members: a webhook's URL is often a credential.
create policy "Their managers, and keys with keys.read, can read endpoints" on public.eco_webhook_endpoints
  for select to eco_app
  using (
    (select eco_private.is_admin('keys.read', 'keys.write'))
    or owner_id = (select eco_private.key_owner_id('keys.read'))
    or owner_id in (select eco_private.managed_owner_ids())
  );

create policy "Owners, org admins and admins can create endpoints" on public.eco_webhook_endpoints
  for insert to eco_app
  with check ((select eco_private.is_admin('keys.write')) or owner_id in (select eco_private.managed_owner_ids()));

create policy "Owners, org admins and admins can change endpoints" on public.eco_webhook_endpoints
  for update to eco_app
  using ((select eco_private.is_admin('keys.write')) or owner_id in (select eco_private.managed_owner_ids()));

create policy "Owners, org admins and admins can delete endpoints" on public.eco_webhook_endpoints
  for delete to eco_app
  using ((select eco_private.is_admin('keys.write')) or owner_id in (select eco_private.managed_owner_ids()));

-- Or a key of the admin's own, which has none of an admin's powers, could read the deliveries or change the URL.
create policy "An endpoint that hears all owners is for admins alone" on public.eco_webhook_endpoints
  as restrictive to eco_app
  using (not all_owners or (select eco_private.is_admin('keys.read', 'keys.write')));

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

create table public.eco_webhook_deliveries (
  id uuid primary key default gen_random_uuid(),
  endpoint_id text not null references public.eco_webhook_endpoints on delete cascade,
  -- The webhook-id header: the same on every attempt, and on a resend.
  message_id text not null default 'msg_' || replace(gen_random_uuid()::text, '-', ''),
  payload jsonb not null,
  status text not null default 'pending' check (status in ('pending', 'delivered', 'failed')),
  attempts integer not null default 0,
  -- While an attempt is under way, the end of its lease.
  next_attempt_at timestamptz default clock_timestamp(),
  last_attempt_at timestamptz,
  response_status integer,
  error text,
  created_at timestamptz not null default clock_timestamp()
);
create index on public.eco_webhook_deliveries (endpoint_id, created_at desc, id desc);
create index on public.eco_webhook_deliveries (endpoint_id, next_attempt_at) where status = 'pending';
create index on public.eco_webhook_deliveries (created_at);
create index on public.eco_webhook_deliveries (last_attempt_at) where status = 'pending' and error is not null;
create index on public.eco_webhook_deliveries (endpoint_id, last_attempt_at) where status = 'failed';

alter table public.eco_webhook_deliveries enable row level security;
revoke all on public.eco_webhook_deliveries from public, anon, authenticated, service_role;
grant select, insert (endpoint_id, message_id, payload) on public.eco_webhook_deliveries to eco_app;

create policy "Whoever sees an endpoint can read its deliveries" on public.eco_webhook_deliveries
  for select to eco_app
  using ((select true from public.eco_webhook_endpoints e where e.id = endpoint_id));

create policy "Whoever manages an endpoint can send to it" on public.eco_webhook_deliveries
  for insert to eco_app
  with check (
    (select eco_private.is_admin('keys.write'))
    or (select e.owner_id from public.eco_webhook_endpoints e where e.id = endpoint_id)
      in (select eco_private.managed_owner_ids())
  );

revoke all on function eco_private.keep_old_secret from public;
