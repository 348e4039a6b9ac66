-- The audit trail of changes.

-- No foreign keys: events outlive the keys and people that they name.
create table public.eco_audit_events (
  id uuid primary key default gen_random_uuid(),
  created_at timestamptz not null default clock_timestamp(),
  action text not null,
  owner_id text,
  key_id text,
  redacted_key text,
  user_email text,
  actor_key_id text,
  source_ip text,
  changes jsonb not null default '{}'
);
create index on public.eco_audit_events (created_at desc, id desc);
create index on public.eco_audit_events (owner_id, created_at desc, id desc);
create index on public.eco_audit_events (key_id, created_at desc, id desc);
create index on public.eco_audit_events (user_email, created_at desc, id desc);
create index on public.eco_audit_events (action, created_at desc, id desc);

alter table public.eco_audit_events enable row level security;
revoke all on public.eco_audit_events from public, anon, authenticated, service_role;
grant select, insert on public.eco_audit_events to eco_app;

create policy "Owners, org admins and auditors can read events" on public.eco_audit_events
  for select to eco_app
  using (
    (select eco_private.reads_whole_audit_log())
    or owner_id = (select coalesce(eco_private.signed_in_id(), eco_private.delegate_owner_id(false)))
    or owner_id in (select eco_private.org_ids('admin'))
  );

create policy "Whoever can change a thing can record the change" on public.eco_audit_events
  for insert to eco_app
  with check (
    (select eco_private.is_admin('keys.write'))
    or owner_id in (select eco_private.managed_owner_ids())
    -- A member may leave an organization.
    or (action = 'ORG_MEMBER_REMOVED' and owner_id in (select eco_private.org_ids('member')))
  );
