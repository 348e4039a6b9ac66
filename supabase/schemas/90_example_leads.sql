-- The table behind /api/secure/leads: an app's own table, with policies for keys that act as `authenticated` and as
-- `eco_key_holder`. Nothing else depends on it. docs/protecting-routes.md says how to remove it.
-- Supabase's performance advisor sees that auth.jwt() runs once only when it is alone in its subquery.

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
grant select, insert (name) on public.eco_example_leads to eco_key_holder;

create policy "A key can read the leads of its owner and mode" on public.eco_example_leads
  for select to authenticated
  using (
    owner_id = (select auth.jwt()) ->> 'owner_id'
    and mode = (select auth.jwt()) ->> 'mode'
    and (select auth.jwt()) -> 'scopes' ?| array['leads.read', 'leads.write']
  );

create policy "A key with leads.write can add leads for its owner and mode" on public.eco_example_leads
  for insert to authenticated
  with check (
    owner_id = (select auth.jwt()) ->> 'owner_id'
    and mode = (select auth.jwt()) ->> 'mode'
    and (select auth.jwt()) -> 'scopes' ? 'leads.write'
  );

create policy "🔑 Keys are judged by their own policies" on public.eco_example_leads
  to eco_key_holder using (true);

create policy "Keys reach only their owner's rows" on public.eco_example_leads
  as restrictive to eco_key_holder
  using (owner_id = (select eco_key.owner_id()) and mode = (select eco_key.mode()));

create policy "Keys need a scope to select" on public.eco_example_leads
  as restrictive for select to eco_key_holder
  using ((select eco_key.has_scope('leads.read') or eco_key.has_scope('leads.write')));

create policy "Keys need a scope to insert" on public.eco_example_leads
  as restrictive for insert to eco_key_holder
  with check ((select eco_key.has_scope('leads.write')));
