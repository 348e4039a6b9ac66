-- Counters for rate limits and quotas. Both are logged tables: a crash must not hand out a second allowance.

-- One entry a bucket, oldest first: when it last admitted a request (Unix ms), and how many it admitted.
create table eco_private.rate_windows (
  subject text primary key,
  stamps bigint[] not null default '{}',
  counts integer[] not null default '{}',
  used integer not null default 0
) with (fillfactor = 50);
alter table eco_private.rate_windows enable row level security;

-- Grants up to wanted[i] requests to subjects[i]. Subjects must come sorted, so that instances lock alike.
-- lib/rate-limit/redis.ts holds the same algorithm in Lua.
create function eco_private.take_rate_limits(subjects text[], limits integer[], wanted integer[], window_ms integer)
returns table (granted integer, used integer, reset_at float8, now float8)
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
declare
  w eco_private.rate_windows;
  bucket_ms integer := window_ms / 60;
  now_ms bigint;
  oldest integer;
  newest integer;
  still_used integer;
begin
  for i in 1 .. cardinality(subjects) loop
    loop
      select * into w from eco_private.rate_windows where subject = subjects[i] for update;
      exit when found;
      insert into eco_private.rate_windows (subject) values (subjects[i]) on conflict do nothing;
    end loop;

    newest := cardinality(w.stamps);
    now_ms := greatest(floor(date_part('epoch', clock_timestamp()) * 1000)::bigint, w.stamps[newest]);
    oldest := 1;
    while oldest <= newest and w.stamps[oldest] + window_ms < now_ms loop
      w.used := w.used - w.counts[oldest];
      oldest := oldest + 1;
    end loop;

    granted := greatest(0, least(wanted[i], limits[i] - w.used));
    used := w.used + granted;
    if granted > 0 then
      if newest < oldest or w.stamps[newest] / bucket_ms <> now_ms / bucket_ms then
        newest := newest + 1;
        w.counts[newest] := 0;
      end if;
      w.stamps[newest] := now_ms;
      w.counts[newest] := w.counts[newest] + granted;
      update eco_private.rate_windows
        set stamps = w.stamps[oldest:], counts = w.counts[oldest:], used = w.used + granted
        where subject = subjects[i];
    end if;

    -- After a limit is lowered, more than one bucket has to pass before there is room.
    still_used := used - w.counts[oldest];
    while oldest < newest and still_used >= limits[i] loop
      oldest := oldest + 1;
      still_used := still_used - w.counts[oldest];
    end loop;
    reset_at := coalesce(w.stamps[oldest], now_ms) + window_ms;
    now := now_ms;
    return next;
  end loop;
end $$;

-- All three periods are counted together, so that changing a quota's period does not forget what was spent.
create table public.eco_quota_usage (
  lineage_id text primary key,
  spent_on date not null default '-infinity',
  day_spent bigint not null default 0,
  month_spent bigint not null default 0,
  lifetime_spent bigint not null default 0,
  -- The quota and period that last ran out. It changes once each time that one does.
  exhausted text
) with (fillfactor = 50);

-- What counts against a period on a UTC day. A period resets by being read this way, with no job.
create function eco_private.quota_spent(counters public.eco_quota_usage, period text, today date) returns bigint
language plpgsql immutable set search_path = '' as $$
begin
  return coalesce(case
    when period = 'lifetime' then counters.lifetime_spent
    when period = 'month' and counters.spent_on >= date_trunc('month', today::timestamp) then counters.month_spent
    when period = 'day' and counters.spent_on >= today then counters.day_spent
  end, 0);
end $$;

-- Spends each cost whole or not at all, in order. Subjects must come sorted.
create function eco_private.spend_quotas(subjects text[], limits bigint[], periods text[], costs bigint[])
returns table (granted boolean, remaining float8, now float8)
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
declare
  q public.eco_quota_usage;
  moment timestamptz;
  today date;
  spent bigint;
begin
  for i in 1 .. cardinality(subjects) loop
    while q.lineage_id is distinct from subjects[i] loop
      select * into q from public.eco_quota_usage where lineage_id = subjects[i] for update;
      if not found then
        insert into public.eco_quota_usage (lineage_id) values (subjects[i]) on conflict do nothing;
      end if;
    end loop;

    moment := clock_timestamp();
    today := greatest((moment at time zone 'UTC')::date, q.spent_on);
    spent := eco_private.quota_spent(q, periods[i], today);
    granted := spent + costs[i] <= limits[i] or costs[i] = 0;
    if granted then
      spent := spent + costs[i];
      q.day_spent := eco_private.quota_spent(q, 'day', today) + costs[i];
      q.month_spent := eco_private.quota_spent(q, 'month', today) + costs[i];
      q.lifetime_spent := q.lifetime_spent + costs[i];
      q.spent_on := today;
    end if;
    remaining := greatest(0, limits[i] - spent);
    if remaining = 0 or not granted then
      q.exhausted := concat_ws(' ', limits[i], periods[i],
        to_char(today, case periods[i] when 'day' then 'YYYY-MM-DD' when 'month' then 'YYYY-MM' end));
    end if;
    now := floor(date_part('epoch', moment) * 1000);
    return next;

    if subjects[i + 1] is distinct from subjects[i] then
      update public.eco_quota_usage
        set spent_on = q.spent_on, day_spent = q.day_spent, month_spent = q.month_spent,
          lifetime_spent = q.lifetime_spent, exhausted = q.exhausted
        where lineage_id = q.lineage_id and (lifetime_spent, exhausted) is distinct from (q.lifetime_spent, q.exhausted);
    end if;
  end loop;
end $$;

alter table public.eco_quota_usage enable row level security;
revoke all on public.eco_quota_usage from public, anon, authenticated, service_role;
grant select on public.eco_quota_usage to eco_app;

create policy "Whoever sees a key can read its quota" on public.eco_quota_usage
  for select to eco_app
  using ((select true from public.eco_api_keys k where k.lineage_id = eco_quota_usage.lineage_id limit 1));

revoke all on all functions in schema eco_private from public;
grant execute on function eco_private.quota_spent to eco_app;

insert into eco_private.migrations (version) values ('20261220000300');
