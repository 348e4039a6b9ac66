-- The ledger of credits. The balance is in the owner's counter.

-- For each owner and meter, the amounts sum to the balance.
create table public.eco_credit_entries (
  id uuid primary key default gen_random_uuid(),
  owner_id text not null,
  meter text not null,
  amount bigint not null,
  created_at timestamptz not null default clock_timestamp(),
  -- An admin's entry has these. It may have asked to take more than there was.
  idempotency_key text,
  requested bigint,
  created_by text,
  -- What requests spent has one entry an hour, which grows until the hour is over.
  hour timestamptz,
  unique (owner_id, idempotency_key),
  unique (owner_id, meter, hour),
  check ((hour is null) <> (idempotency_key is null))
);
create index on public.eco_credit_entries (owner_id, created_at desc, id desc);

alter table public.eco_credit_entries enable row level security;
revoke all on public.eco_credit_entries from public, anon, authenticated, service_role;
grant select on public.eco_credit_entries to eco_app;

create policy "Whoever sees an owner's keys can read its ledger" on public.eco_credit_entries
  for select to eco_app
  using ((select eco_private.is_admin('keys.read', 'keys.write')) or owner_id in (select eco_private.visible_owner_ids()));

-- Adds an entry and changes the balance, unless the key has been used. Says whether it did.
create function eco_private.add_credits(owner text, to_meter text, wanted bigint, key text, actor text) returns boolean
language plpgsql security definer set search_path = '' as $$
declare
  c public.eco_quota_usage;
  change bigint;
begin
  if not eco_private.is_admin('keys.write') then
    raise insufficient_privilege using message = 'Only an admin can change credits';
  end if;
  c := eco_private.open_counter(owner || ' ' || to_meter);
  change := greatest(wanted, -c.credits);
  insert into public.eco_credit_entries (owner_id, meter, amount, idempotency_key, requested, created_by)
  values (owner, to_meter, change, key, wanted, actor) on conflict (owner_id, idempotency_key) do nothing;
  if not found then return false; end if;
  update public.eco_quota_usage set credits = credits + change where lineage_id = c.lineage_id;
  return true;
end $$;

revoke all on function eco_private.add_credits from public;
grant execute on function eco_private.add_credits to eco_app;
