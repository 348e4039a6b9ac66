-- What owners have used, by the hour.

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
create function eco_private.usage_of(owner text, wanted text, since timestamptz, until timestamptz, mode text)
returns table (hour timestamptz, amount bigint, credited bigint)
language plpgsql stable set search_path = '' as $$
#variable_conflict use_column
begin
  return query select * from (
    select hour, case mode when 'test' then test_amount when 'live' then amount - test_amount else amount end,
      case mode when 'test' then 0 else credited end
    from public.eco_owner_usage where owner_id = owner and meter = wanted
    union all
    select "timestamp", (count - metered + case wanted when 'cost' then extra_cost else 0 end)::bigint, 0 from (
      select * from public.eco_api_usage where owner_id = owner
      union all
      select u.* from public.eco_api_keys k join public.eco_summed_usage u on u.key_id = k.id
      where k.eco_id = owner and u.owner_id is null
    ) of_keys where wanted in ('requests', 'cost') and (
      mode is null or (mode = 'test') = coalesce(
        (select k.test_mode from public.eco_api_keys k where k.id = key_id),
        (select true from eco_private.deleted_test_keys k where k.id = key_id), false
      )
    )
  ) usage
  where hour >= since and hour < until;
end $$;

-- The same, for whoever may see it.
create function eco_private.owner_usage(owner text, wanted text, since timestamptz, until timestamptz, mode text default null)
returns table (hour timestamptz, amount bigint, credited bigint)
language sql stable security definer set search_path = '' as $$
  select * from eco_private.usage_of(owner, wanted, since, until, mode)
  where (select eco_private.is_admin('keys.read') or owner in (select eco_private.visible_owner_ids()))
$$;

revoke all on function eco_private.usage_of, eco_private.owner_usage from public;
grant execute on function eco_private.owner_usage to eco_app;

-- The requests of each of these owners in its present month, or of all owners for null. One with none may have no row.
-- It comes to what usage_of does, in one pass for all of them.
create function eco_private.month_requests(owners text[]) returns table (id text, requests bigint)
language plpgsql stable security definer set search_path = ''
set plan_cache_mode = force_custom_plan set jit = off set enable_seqscan = off as $$
declare
  moment timestamptz := eco_private.clock();
  calendar_month timestamptz := eco_private.month_edge(null, moment, 0);
begin
  if not eco_private.is_admin('keys.read', 'keys.write') then return; end if;
  -- Only for all owners is it worth reading whole tables. The function's own setting is put back when it returns.
  if owners is null then perform set_config('enable_seqscan', 'on', true); end if;
  return query
    with anchored as materialized (
      select eco_id, (eco_private.month_of(eco_id, moment)).starts from public.eco_identities
      where (owners is null or eco_id = any (owners))
        and (billing_anchor is not null or exists (select from eco_private.past_anchors where owner_id = eco_id))
    ), usage (owner_id, hour, amount) as (
      select owner_id, hour, amount from public.eco_owner_usage where meter = 'requests'
      union all
      select owner_id, "timestamp", count - metered from public.eco_api_usage where owner_id is not null
      union all
      -- The offset keeps Postgres from reading all such rows to find those of a few owners' keys.
      select k.eco_id, "timestamp", count - metered from public.eco_api_keys k,
        lateral (select * from public.eco_summed_usage where key_id = k.id and owner_id is null offset 0) u
    )
    select owner_id, sum(amount)::bigint from usage left join anchored on eco_id = owner_id
    where (owners is null or owner_id = any (owners))
      and hour >= moment - interval '32 days' and hour >= coalesce(starts, calendar_month)
    group by owner_id;
end $$;

revoke all on function eco_private.month_requests from public;
grant execute on function eco_private.month_requests to eco_app;
