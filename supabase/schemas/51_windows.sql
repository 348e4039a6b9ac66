-- Limits for a second, minute or hour, as sliding windows. The table is logged: a crash must not hand out a second
-- allowance.

-- One entry a bucket, oldest first: when it last admitted a request (Unix ms), and how many it admitted.
create table eco_private.rate_windows (
  subject text primary key,
  stamps bigint[] not null default '{}',
  counts bigint[] not null default '{}'::integer[],
  used bigint not null default 0,
  -- What the newest bucket has admitted since the arrays were written, and when it last did. Changing only these and
  -- `used` keeps the arrays out of the write-ahead log.
  extra bigint not null default 0,
  latest bigint
) with (fillfactor = 50);
alter table eco_private.rate_windows enable row level security;

-- Makes a subject's window if it has none, and locks it.
create function eco_private.open_rate_window(wanted_subject text) returns eco_private.rate_windows
language plpgsql set search_path = '' as $$
declare
  w eco_private.rate_windows;
begin
  loop
    insert into eco_private.rate_windows (subject) values (wanted_subject) on conflict do nothing;
    select * into w from eco_private.rate_windows where subject = wanted_subject for update;
    if found then return w; end if;
  end loop;
end $$;

-- A batch names its windows once, sorted, with their `spans` in milliseconds. The other arrays have an entry for each
-- demand: its request, the place of its window in `names`, its limit and its amount. A request's demands are
-- adjacent, and are met all or none.
create type eco_private.window_demands as (
  names text[], spans integer[], requests integer[], places integer[], limits bigint[], amounts bigint[]
);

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

-- Locks the windows, sees which buckets have left each, fits and charges each request, and stores what was added.
-- `outcomes` has an entry for each request: only one that is VALID is counted, and it becomes RATE_LIMITED if it does
-- not fit. For each demand, gives the window's use once its request has been dealt with, and when it next has room.
-- lib/verdict/limits/redis-script.ts holds the same algorithm in Lua.
create function eco_private.take_windows(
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

revoke all on function eco_private.open_rate_window, eco_private.awaited_bucket, eco_private.take_windows from public;
