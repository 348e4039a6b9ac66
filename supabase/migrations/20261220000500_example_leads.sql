-- The table behind /api/secure/leads: an app's own table, with policies that read a key's claims.
-- Nothing else depends on it. docs/protecting-routes.md says how to remove it.

create table public.eco_example_leads (
  id uuid primary key default gen_random_uuid(),
  owner_id text not null default (nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'owner_id'),
  mode text not null default (nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'mode'),
  name text not null check (char_length(name) between 1 and 100),
  created_at timestamptz not null default clock_timestamp()
);
create index on public.eco_example_leads (owner_id, mode, created_at desc, id desc);

alter table public.eco_example_leads enable row level security;
revoke all on public.eco_example_leads from public, anon, authenticated, service_role;
grant select, insert (name) on public.eco_example_leads to authenticated;

create policy "A key can read the leads of its owner and mode" on public.eco_example_leads
  for select to authenticated
  using (
    owner_id = (select auth.jwt() ->> 'owner_id')
    and mode = (select auth.jwt() ->> 'mode')
    and (select auth.jwt() -> 'scopes' ?| array['leads.read', 'leads.write'])
  );

create policy "A key with leads.write can add leads for its owner and mode" on public.eco_example_leads
  for insert to authenticated
  with check (
    owner_id = (select auth.jwt() ->> 'owner_id')
    and mode = (select auth.jwt() ->> 'mode')
    and (select auth.jwt() -> 'scopes' ? 'leads.write')
  );

insert into eco_private.migrations (version) values ('20261220000500');
