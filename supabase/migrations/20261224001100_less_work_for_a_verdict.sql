-- A key's usage is summed from the log in background work, and windows and the overview's sums cost less.

-- Each request takes one of these before it writes to the log, so none is halfway through the old way of writing it.
-- In a block, because Supabase's CLI opens no transaction that a bare `lock` would accept.
do $$ begin lock table public.eco_api_keys, eco_private.rate_windows, public.eco_quota_usage; end $$;

alter table eco_private.rate_windows add extra bigint not null default 0, add latest bigint;
alter table public.eco_request_logs add deferred_cost integer, add metered boolean;
alter policy "Whoever sees an owner's keys, and auditors, can read their requests" on public.eco_request_logs
  using (
    (select eco_private.is_admin('keys.read', 'keys.write') or eco_private.reads_whole_audit_log())
    or owner_id in (select eco_private.visible_owner_ids())
  );

alter table public.eco_api_usage rename to eco_summed_usage;
alter index public.eco_api_usage_pkey rename to eco_summed_usage_pkey;
alter index public.eco_api_usage_key_id_timestamp_idx rename to eco_summed_usage_key_id_timestamp_idx;
alter index public.eco_api_usage_owner_id_timestamp_idx rename to eco_summed_usage_owner_id_timestamp_idx;
alter table public.eco_api_key_totals rename to eco_summed_totals;
alter index public.eco_api_key_totals_pkey rename to eco_summed_totals_pkey;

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

-- The time of the bucket that has to leave a window, after the `gone` that have, for it to hold `excess` less.
-- Null if even the newest would not do.
create function eco_private.awaited_bucket(w eco_private.rate_windows, gone integer, excess bigint) returns bigint
language plpgsql immutable set search_path = '' as $$
declare
  newest integer := cardinality(w.stamps);
begin
  for bucket in gone + 1 .. newest - 1 loop
    excess := excess - w.counts[bucket];
    if excess <= 0 then return w.stamps[bucket]; end if;
  end loop;
  return case when gone < newest and excess <= w.counts[newest] + w.extra then greatest(w.stamps[newest], w.latest) end;
end $$;
revoke all on function eco_private.add_usage, eco_private.awaited_bucket from public;

-- Two counters for each request would cost as much as its row. So while background work runs, an admitted request only
-- writes that row, the rows are summed in bulk, and a reader adds those that are not summed yet.

-- Rows from before `summed_until` are in the sums. A new row is deferred only if it is dated from `closed_until` up to
-- `deferred_until`. So if background work stops, or never runs, requests count themselves and reading stays quick.
create table eco_private.usage_progress (
  only_row boolean primary key default true check (only_row),
  summed_until timestamptz not null,
  closed_until timestamptz not null,
  deferred_until timestamptz not null
);
alter table eco_private.usage_progress enable row level security;
grant select on eco_private.usage_progress to eco_app;
create policy "It says nothing of any owner" on eco_private.usage_progress for select to eco_app using (true);

create view eco_private.unsummed_requests with (security_invoker) as
select id, key_id, owner_id, created_at, date_bin('1 hour', created_at, 'epoch') as hour, metered,
  case when metered then 0 else deferred_cost - 1 end as extra_cost
from public.eco_request_logs
where deferred_cost is not null and created_at >= (select summed_until from eco_private.usage_progress)
  and created_at < (select deferred_until from eco_private.usage_progress);
grant select on eco_private.unsummed_requests to eco_app;

-- A key and hour may have two rows. These views have the names that 4e9d96f reads.
create view public.eco_api_usage with (security_invoker) as
select * from public.eco_summed_usage
union all
select null, key_id, hour, count(*), 0, owner_id, count(*) filter (where metered), sum(extra_cost)
from eco_private.unsummed_requests group by key_id, hour, owner_id
having not row_security_active('public.eco_summed_usage') or (select true from public.eco_api_keys k where k.id = key_id);

create view public.eco_api_key_totals with (security_invoker) as
select key_id, sum(count)::bigint as count from (
  select key_id, count from public.eco_summed_totals union all select key_id, 1 from eco_private.unsummed_requests
) parts group by key_id having (select true from public.eco_api_keys k where k.id = key_id);

revoke all on public.eco_api_usage, public.eco_api_key_totals from public, anon, authenticated, service_role;
grant select on public.eco_api_usage, public.eco_api_key_totals to eco_app;

-- Stops rows up to a moment ago from being deferred. Writers hold the lock shared, so once this has committed, every
-- deferred row from before then has too. Requests queue behind it, so it gives up quickly.
create function eco_private.close_usage() returns void
language plpgsql set search_path = '' set lock_timeout = '100ms' as $$
declare
  moment timestamptz := now() - interval '2 seconds';
begin
  perform pg_advisory_xact_lock(hashtextextended('nexus-keys:usage', 0)) from (
    select from eco_private.usage_progress for update skip locked
  ) unless_being_summed;
  if found then
    update eco_private.usage_progress set closed_until = moment, deferred_until = moment + interval '2 minutes'
    where closed_until < moment;
  else
    insert into eco_private.usage_progress values (true, moment, moment, moment + interval '2 minutes') on conflict do nothing;
  end if;
exception when lock_not_available then
  return;
end $$;

-- Sums some of the closed rows, and says whether there are more. Instances take turns.
create function eco_private.sum_usage() returns boolean
language plpgsql set search_path = '' set jit = off set work_mem = '32MB' as $$
declare
  progress eco_private.usage_progress;
  until timestamptz;
begin
  select * into progress from eco_private.usage_progress where summed_until < closed_until for update skip locked;
  if not found then return false; end if;
  until := least(progress.closed_until, eco_private.end_of_rows('all', progress.summed_until, 20000));
  perform eco_private.add_usage(array(
    select (gen_random_uuid(), key_id, hour, count(*), 0, min(owner_id), count(*) filter (where metered), sum(extra_cost))::public.eco_summed_usage
    from eco_private.unsummed_requests where created_at < until group by key_id, hour
  ));
  update eco_private.usage_progress set summed_until = until;
  return until < progress.closed_until;
end $$;

-- Usage outlives the log, even when that is emptied by hand before it has been summed.
create function eco_private.sum_deleted_requests() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
  since timestamptz := (select summed_until from eco_private.usage_progress for share);
begin
  if tg_op = 'TRUNCATE' then
    delete from public.eco_request_logs where created_at >= since;
    return null;
  end if;
  perform eco_private.add_usage(array(
    select (
      gen_random_uuid(), key_id, hour, count(*), 0, min(owner_id), count(*) filter (where metered),
      sum(case when metered then 0 else deferred_cost - 1 end)
    )::public.eco_summed_usage
    from gone, date_bin('1 hour', created_at, 'epoch') hour
    where deferred_cost is not null and created_at >= since group by key_id, hour
  ));
  return null;
end $$;

create trigger sum_deleted_requests after delete on public.eco_request_logs
  referencing old table as gone for each statement execute function eco_private.sum_deleted_requests();
create trigger sum_truncated_requests before truncate on public.eco_request_logs
  for each statement execute function eco_private.sum_deleted_requests();

revoke all on function eco_private.close_usage, eco_private.sum_usage, eco_private.sum_deleted_requests from public;

create or replace function eco_private.take_windows(
  demands eco_private.window_demands, inout outcomes text[], out used bigint[], out resets bigint[], out now bigint
)
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set enable_hashjoin = off set enable_mergejoin = off set lock_timeout = '2s' as $$
declare
  -- One statement locks them all, one after another in the order given.
  windows eco_private.rate_windows[] := array(
    select coalesce(
      (select r from eco_private.rate_windows r where r.subject = name for update), eco_private.open_rate_window(name)
    ) from unnest(demands.names) name
  );
  spans integer[] := demands.spans;
  requests integer[] := demands.requests;
  places integer[] := demands.places;
  limits bigint[] := demands.limits;
  amounts bigint[] := demands.amounts;
  -- For each window: how many buckets have left it, the time of the oldest that has not, whether a new one is due, its
  -- use, and how much of that this batch added.
  gones integer[];
  oldest bigint[];
  opens boolean[];
  totals bigint[];
  added bigint[] := array_fill(0::bigint, array[cardinality(spans)]);
  place integer;
  request integer;
  first_demand integer := 1;
begin
  -- Read only now, so that time spent waiting for a lock does not date a request early.
  now := floor(date_part('epoch', clock_timestamp()) * 1000);
  select array_agg(gone),
    array_agg(case size - gone when 0 then now when 1 then newest else stamps[gone + 1] end),
    array_agg(gone = size or newest / (span / 60) < now / (span / 60)),
    array_agg(case gone when size then 0 when 0 then w.used else w.used - (select sum(c) from unnest(counts[:gone]) c)::bigint end)
  into gones, oldest, opens, totals from (
    select *, case when newest + span >= now then least(width_bucket(now - span - 1, stamps), size - 1) else size end as gone
    from unnest(spans, windows) w (span),
      lateral (select cardinality(stamps) as size, greatest(stamps[cardinality(stamps)], latest) as newest) its
  ) w;

  for demand in 1 .. cardinality(requests) loop
    request := requests[demand];
    if amounts[demand] > 0 and totals[places[demand]] + amounts[demand] > limits[demand] and outcomes[request] = 'VALID' then
      outcomes[request] := 'RATE_LIMITED';
    end if;
    continue when requests[demand + 1] = request;

    for own in first_demand .. demand loop
      place := places[own];
      if outcomes[request] = 'VALID' then
        totals[place] := totals[place] + amounts[own];
        added[place] := added[place] + amounts[own];
        resets[own] := oldest[place] + spans[place];
      else
        resets[own] := spans[place]
          + coalesce(eco_private.awaited_bucket(windows[place], gones[place], totals[place] + amounts[own] - limits[own]), now);
      end if;
      used[own] := totals[place];
    end loop;
    first_demand := demand + 1;
  end loop;

  -- A new bucket closes the newest, and drops those that have left. `greatest`, as the clock may have been set back.
  update eco_private.rate_windows r set
    stamps = case when not opening then stamps when gone = cardinality(stamps) then array[now]
      else stamps[gone + 1:cardinality(stamps) - 1] || array[greatest(stamps[cardinality(stamps)], latest), now] end,
    counts = case when not opening then counts when gone = cardinality(stamps) then array[amount]
      else counts[gone + 1:cardinality(stamps) - 1] || array[counts[cardinality(stamps)] + extra, amount] end,
    used = case when opening then total else r.used + amount end,
    extra = case when opening then 0 else extra + amount end,
    latest = greatest(latest, now)
  from unnest(demands.names, gones, opens, totals, added) c (name, gone, opening, total, amount)
  where subject = name and amount > 0;
end $$;

create or replace function eco_private.write_log(entries eco_private.log_entry[]) returns void
language plpgsql set search_path = '' as $$
declare
  open_from timestamptz;
  open_until timestamptz;
  admitted integer;
  done integer;
begin
  perform pg_advisory_xact_lock_shared(hashtextextended('nexus-keys:usage', 0));
  select closed_until, deferred_until into open_from, open_until from eco_private.usage_progress where only_row;
  with logged as (
    insert into public.eco_request_logs
    select id, created_at, key_id, owner_id, outcome, status_code, method, endpoint, ip, user_agent, duration_ms,
      case when key_id is not null and created_at >= open_from and created_at < open_until then coalesce(cost, 1) end, metered
    from unnest(entries) where outcome = 'VALID' returning key_id is null or deferred_cost is not null as is_done
  )
  select count(*), count(*) filter (where is_done) into admitted, done from logged;
  if done = cardinality(entries) then return; end if;

  if admitted < cardinality(entries) then
    -- A wrong secret names a key without proving it. It goes to that key's log if the key exists.
    entries := array(
      select (
        e.id, e.created_at, case when owner.id is not null then e.key_id end, owner.id, e.outcome, e.status_code,
        e.method, e.endpoint, e.ip, e.user_agent, e.duration_ms, e.cost, e.metered, null, null
      )::eco_private.log_entry
      from unnest(entries) e, lateral (
        select coalesce(e.owner_id, (select k.eco_id from public.eco_api_keys k where k.id = e.key_id)) as id
        offset 0
      ) owner
    );
    perform eco_private.record_refusals(array(
      select (
        id, created_at, key_id, owner_id, outcome, status_code, method, endpoint, ip, user_agent, duration_ms, null, null
      )::public.eco_request_logs from unnest(entries) where outcome <> 'VALID'
    ));
  end if;

  -- date_bin, because date_trunc looks its time zone up for every row. A request's id, because the default would be
  -- drawn for the rows that exist too.
  perform eco_private.add_usage(array(
    select (
      (array_agg(id))[1], key_id, date_bin('1 hour', created_at, 'epoch'),
      count(*) filter (where outcome = 'VALID'), count(*) filter (where outcome <> 'VALID'), min(owner_id collate "C"),
      count(*) filter (where outcome = 'VALID' and metered),
      coalesce(sum(cost - 1) filter (where outcome = 'VALID' and metered is not true), 0)
    )::public.eco_summed_usage from unnest(entries)
    where key_id is not null and (outcome = 'VALID' and created_at >= open_from and created_at < open_until) is not true
    group by key_id, date_bin('1 hour', created_at, 'epoch')
  ));
end $$;

create or replace function eco_private.record_refusals(entries public.eco_request_logs[]) returns void
language plpgsql set search_path = '' as $$
begin
  entries := array(
    select case when (select erased_at from public.eco_identities where eco_id = e.owner_id) is null then e else (
      e.id, e.created_at, e.key_id, e.owner_id, e.outcome, e.status_code, e.method, '[erased]', null, null, e.duration_ms,
      null, null
    )::public.eco_request_logs end
    from unnest(entries) e where e.outcome <> 'VALID'
  );

  with refusal as (
    select entry, minute, subject, row_number() over (partition by minute, subject order by entry.created_at desc) as nth_last
    from unnest(entries) entry,
      date_trunc('minute', entry.created_at) minute,
      coalesce(entry.key_id, entry.ip, 'unknown') subject
  ), counted as (
    insert into eco_private.refusal_counts as c
    select minute, subject, count(*), count(*) filter (where (entry).status_code in (401, 403))
    from refusal group by 1, 2 order by 1, 2
    on conflict (minute, subject) do update
      set count = c.count + excluded.count, auth_failures = c.auth_failures + excluded.auth_failures
    returning c.minute, c.subject, c.count
  )
  insert into public.eco_request_logs
  select (r.entry).* from refusal r join counted c on c.minute = r.minute and c.subject = r.subject
  where c.count - r.nth_last < 100;

  insert into public.eco_failure_sources as s
  select date_trunc('hour', created_at, 'UTC'), coalesce(ip, 'unknown'), count(*), max(created_at)
  from unnest(entries) where status_code in (401, 403)
  group by 1, 2 order by 1, 2
  on conflict (hour, ip) do update
    set count = s.count + excluded.count, last_seen_at = greatest(s.last_seen_at, excluded.last_seen_at);
end $$;

create or replace function eco_private.record_requests(writer uuid, batch bigint, requests json, used_key_ids text[])
returns void
language plpgsql set search_path = '' as $$
begin
  perform eco_private.log_requests(
    writer, batch, array(select entry from json_populate_recordset(null::eco_private.log_entry, requests) entry), used_key_ids
  );
end $$;

create or replace function eco_private.forget_key_usage() returns trigger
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

create or replace function eco_private.owner_usage(owner text, wanted text, since timestamptz, until timestamptz, mode text default null)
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
      select u.* from public.eco_api_keys k join public.eco_summed_usage u on u.key_id = k.id
      where k.eco_id = owner and u.owner_id is null
    ) of_keys where wanted in ('requests', 'cost') and (
      mode is null or (mode = 'test') = coalesce(
        (select k.test_mode from public.eco_api_keys k where k.id = key_id),
        (select true from eco_private.deleted_test_keys k where k.id = key_id), false
      )
    )
  ) usage
  where hour >= since and hour < until
    and (select eco_private.is_admin('keys.read') or owner in (select eco_private.visible_owner_ids()))
$$;

create or replace function eco_private.tally_requests(whose text, since timestamptz, until timestamptz, slow boolean)
returns table (owner text, hour timestamptz, kind text, name text, count bigint)
language plpgsql stable set search_path = '' set plan_cache_mode = force_custom_plan set jit = off as $$
#variable_conflict use_column
begin
  return query
  with logged as (
    select owner_id, date_bin('1 hour', created_at, 'epoch') as hour, key_id, method, endpoint,
      case when outcome = 'VALID' and status_code >= 500 then 'FAILED' else outcome end as outcome,
      case when outcome = 'VALID' then ceil(ln(greatest(duration_ms, 0.01)) / ln(1.1::float8))::integer end as duration
    from public.eco_request_logs
    where created_at >= since and created_at < until and (duration_ms > 15000) = slow and (whose = 'all' or owner_id = whose)
  ), grouped as materialized (
    -- First, so that the rest works on groups and not on rows.
    select owner_id, hour, key_id, method, endpoint, outcome, duration, grouping(key_id) = 0 as by_key, count(*) from logged
    group by owner_id, hour, grouping sets ((outcome, duration), (method, endpoint), (key_id))
  ), paths as materialized (
    select endpoint, eco_private.endpoint_of(endpoint) as shape from (select distinct endpoint from grouped where endpoint is not null) seen
  ), unlisted as (
    select k.eco_id as owner_id, date_bin('1 hour', c.minute, 'epoch') as hour, k.id as key_id, c.count - 100 as count
    from eco_private.refusal_counts c left join public.eco_api_keys k on k.id = c.subject
    where not slow and c.count > 100 and c.minute >= since - interval '1 minute' and c.minute < until - interval '1 minute'
      and (whose = 'all' or k.eco_id = whose)
  )
  select owner_id, hour, kind, name, sum(count)::bigint from (
    select owner_id, hour, kind, name, count from grouped left join paths using (endpoint), lateral (values
      ('outcome', outcome), ('duration', duration::text), ('endpoint', method || ' ' || shape), ('key', key_id),
      ('owner', case when by_key then owner_id end),
      ('session', case when by_key and key_id is null and owner_id is not null then '' end)
    ) facets (kind, name)
    union all
    select owner_id, hour, kind, name, count
    from unlisted, lateral (values ('outcome', 'UNLISTED'), ('key', key_id), ('owner', owner_id)) facets (kind, name)
  ) counted where name is not null group by 1, 2, 3, 4;
end $$;

insert into eco_private.migrations (version) values ('20261224001100');
