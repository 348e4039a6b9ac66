-- What keys have used, by the hour and in all, as far as it has been summed. Read it by the views in 43_summing_usage.sql.

-- A key's requests in each hour.
create table public.eco_summed_usage (
  id uuid not null default gen_random_uuid() primary key,
  key_id text not null,
  "timestamp" timestamptz not null,
  count bigint not null default 0,
  refused bigint not null default 0,
  -- Null in rows that 3b9b968 wrote, until their key is deleted.
  owner_id text,
  -- The requests that were charged to the owner's counters. owner_usage reads the rest from here.
  metered bigint not null default 0,
  -- What the rest cost beyond 1 each.
  extra_cost bigint not null default 0
) with (fillfactor = 70);
create unique index on public.eco_summed_usage (key_id, "timestamp" desc);
create index on public.eco_summed_usage (owner_id, "timestamp") where owner_id is not null;

alter table public.eco_summed_usage enable row level security;
revoke all on public.eco_summed_usage from public, anon, authenticated, service_role;
grant select on public.eco_summed_usage to eco_app;

-- Scalar subqueries: given EXISTS, the planner may hash every visible key instead of probing for one.
create policy "Whoever sees a key can read its usage" on public.eco_summed_usage
  for select to eco_app
  using ((select true from public.eco_api_keys k where k.id = key_id));

create table public.eco_summed_totals (
  key_id text primary key,
  count bigint not null
) with (fillfactor = 50);

alter table public.eco_summed_totals enable row level security;
revoke all on public.eco_summed_totals from public, anon, authenticated, service_role;
grant select on public.eco_summed_totals to eco_app;

create policy "Whoever sees a key can read its total" on public.eco_summed_totals
  for select to eco_app
  using ((select true from public.eco_api_keys k where k.id = key_id));

-- Rows are locked table by table, each in key order.
create function eco_private.add_usage(hours public.eco_summed_usage[]) returns void
language plpgsql set search_path = '' as $$
begin
  insert into public.eco_summed_usage as u select * from unnest(hours) order by key_id, "timestamp"
  on conflict (key_id, "timestamp") do update
  set count = u.count + excluded.count, refused = u.refused + excluded.refused,
    metered = u.metered + excluded.metered, extra_cost = u.extra_cost + excluded.extra_cost;

  insert into public.eco_summed_totals as t
  select key_id, sum(count) from unnest(hours) where count > 0 and (select true from public.eco_api_keys k where k.id = key_id)
  group by 1 order by 1
  on conflict (key_id) do update set count = t.count + excluded.count;
end $$;

-- So that their usage stays that of a test key.
create table eco_private.deleted_test_keys (id text primary key);
alter table eco_private.deleted_test_keys enable row level security;

-- A deleted key's counters go with it. Its hourly usage stays for its owner, and no longer shows under any key.
create function eco_private.forget_key_usage() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  if not exists (select from public.eco_api_keys where lineage_id = old.lineage_id) then
    delete from public.eco_quota_usage where lineage_id = any (array(
      select lineage_id from public.eco_quota_usage where lineage_id = old.lineage_id or holder = old.lineage_id
      order by lineage_id collate "C" for update
    ));
  end if;
  update public.eco_summed_usage set owner_id = old.eco_id where id = any (array(
    select id from public.eco_summed_usage where key_id = old.id and owner_id is null order by "timestamp" for update
  ));
  delete from public.eco_summed_totals where key_id = old.id;
  if old.test_mode then insert into eco_private.deleted_test_keys values (old.id) on conflict do nothing; end if;
  return null;
end $$;

create trigger forget_key_usage after delete on public.eco_api_keys
  for each row execute function eco_private.forget_key_usage();

revoke all on function eco_private.add_usage, eco_private.forget_key_usage from public;
