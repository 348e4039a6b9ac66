-- What keys and owners have used, by the hour.

-- A key's requests in each hour.
create table public.eco_api_usage (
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
  extra_cost bigint not null default 0,
  -- Its key's mode, once that is deleted.
  test_mode boolean not null default false
) with (fillfactor = 70);
create unique index on public.eco_api_usage (key_id, "timestamp" desc);
create index on public.eco_api_usage (owner_id, "timestamp") where owner_id is not null;

alter table public.eco_api_usage enable row level security;
revoke all on public.eco_api_usage from public, anon, authenticated, service_role;
grant select on public.eco_api_usage to eco_app;

-- Scalar subqueries: given EXISTS, the planner may hash every visible key instead of probing for one.
create policy "Whoever sees a key can read its usage" on public.eco_api_usage
  for select to eco_app
  using ((select true from public.eco_api_keys k where k.id = key_id));

create table public.eco_api_key_totals (
  key_id text primary key,
  count bigint not null
) with (fillfactor = 50);

alter table public.eco_api_key_totals enable row level security;
revoke all on public.eco_api_key_totals from public, anon, authenticated, service_role;
grant select on public.eco_api_key_totals to eco_app;

create policy "Whoever sees a key can read its total" on public.eco_api_key_totals
  for select to eco_app
  using ((select true from public.eco_api_keys k where k.id = key_id));

-- What was charged as requests were admitted, and as they were settled. It has no foreign key and no retention.
create table public.eco_owner_usage (
  owner_id text not null,
  meter text not null,
  -- An hour has more than one row if a month starts in it, or the owner's billing changes. Each then has its own start.
  hour timestamptz not null,
  amount bigint not null,
  -- Of the amount: what test keys were charged, and what credits paid for live ones.
  test_amount bigint not null default 0,
  credited bigint not null default 0,
  primary key (owner_id, meter, hour)
) with (fillfactor = 70);

alter table public.eco_owner_usage enable row level security;
revoke all on public.eco_owner_usage from public, anon, authenticated, service_role;
grant select on public.eco_owner_usage to eco_app;

create policy "Whoever sees an owner's keys can read its usage" on public.eco_owner_usage
  for select to eco_app
  using ((select eco_private.is_admin('keys.read')) or owner_id in (select eco_private.visible_owner_ids()));

-- The requests of an owner with no plan or limits are charged to no counter, which would be one more row for all its
-- keys to lock. Their usage is read from their keys' instead.
create function eco_private.owner_usage(owner text, wanted text, since timestamptz, until timestamptz, mode text default null)
returns table (hour timestamptz, amount bigint, credited bigint)
language sql stable security definer set search_path = '' as $$
  select * from (
    select hour, case mode when 'test' then test_amount when 'live' then amount - test_amount else amount end,
      case mode when 'test' then 0 else credited end
    from public.eco_owner_usage where owner_id = owner and meter = wanted
    union all
    select "timestamp", count - metered + case wanted when 'cost' then extra_cost else 0 end, 0 from (
      select * from public.eco_api_usage where owner_id = owner
      union all
      select u.* from public.eco_api_keys k join public.eco_api_usage u on u.key_id = k.id
      where k.eco_id = owner and u.owner_id is null
    ) of_keys where wanted in ('requests', 'cost') and (
      mode is null or (mode = 'test') = coalesce((select k.test_mode from public.eco_api_keys k where k.id = key_id), test_mode)
    )
  ) usage
  where hour >= since and hour < until
    and (select eco_private.is_admin('keys.read') or owner in (select eco_private.visible_owner_ids()))
$$;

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
  update public.eco_api_usage set owner_id = old.eco_id, test_mode = old.test_mode where id = any (array(
    select id from public.eco_api_usage where key_id = old.id and (owner_id is null or old.test_mode)
    order by "timestamp" for update
  ));
  delete from public.eco_api_key_totals where key_id = old.id;
  return null;
end $$;

create trigger forget_key_usage after delete on public.eco_api_keys
  for each row execute function eco_private.forget_key_usage();

revoke all on function eco_private.owner_usage, eco_private.forget_key_usage from public;
grant execute on function eco_private.owner_usage to eco_app;
