-- Limits for a second, minute or hour, as sliding windows. The table is logged: a crash must not hand out a second
-- allowance.

-- One entry a bucket, oldest first: when it last admitted a request (Unix ms), and how many it admitted.
create table eco_private.rate_windows (
  subject text primary key,
  stamps bigint[] not null default '{}',
  counts bigint[] not null default '{}'::integer[],
  used bigint not null default 0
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

-- Locks the windows, then makes three passes: it drops the buckets that have left each window, fits and charges each
-- request, and stores what was added.
-- `outcomes` has an entry for each request: only one that is VALID is counted, and it becomes RATE_LIMITED if it does
-- not fit. For each demand, gives the window's use once its request has been dealt with, and when it next has room.
-- lib/limits/redis-script.ts holds the same algorithm in Lua.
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
  -- For each window: its first bucket that is still inside, its use, and how much of that this batch added.
  firsts integer[] := '{}';
  totals bigint[] := '{}';
  added bigint[] := array_fill(0, array[cardinality(spans)]);
  changed eco_private.rate_windows[] := '{}';
  w eco_private.rate_windows;
  stamps bigint[];
  counts bigint[];
  total bigint;
  bucket integer;
  place integer;
  request integer;
  first_demand integer := 1;
begin
  -- Read only now, so that time spent waiting for a lock does not date a request early.
  now := floor(date_part('epoch', clock_timestamp()) * 1000);
  for nth in 1 .. cardinality(spans) loop
    w := windows[nth];
    total := w.used;
    bucket := 1;
    while w.stamps[bucket] + spans[nth] < now loop
      total := total - w.counts[bucket];
      bucket := bucket + 1;
    end loop;
    firsts[nth] := bucket;
    totals[nth] := total;
  end loop;

  for demand in 1 .. cardinality(requests) loop
    request := requests[demand];
    if amounts[demand] > 0 and totals[places[demand]] + amounts[demand] > limits[demand] and outcomes[request] = 'VALID' then
      outcomes[request] := 'RATE_LIMITED';
    end if;
    continue when requests[demand + 1] = request;

    for own in first_demand .. demand loop
      place := places[own];
      w := windows[place];
      bucket := firsts[place];
      if outcomes[request] = 'VALID' then
        totals[place] := totals[place] + amounts[own];
        added[place] := added[place] + amounts[own];
      else
        -- A large amount, or a limit that was lowered, waits for more than one bucket to pass.
        total := totals[place] - w.counts[bucket];
        while total + amounts[own] > limits[own] loop
          bucket := bucket + 1;
          total := total - w.counts[bucket];
        end loop;
      end if;
      used[own] := totals[place];
      resets[own] := coalesce(w.stamps[bucket], now) + spans[place];
    end loop;
    first_demand := demand + 1;
  end loop;

  for nth in 1 .. cardinality(spans) loop
    continue when added[nth] = 0;
    w := windows[nth];
    stamps := w.stamps[firsts[nth]:];
    counts := w.counts[firsts[nth]:];
    bucket := cardinality(stamps);
    if bucket = 0 or stamps[bucket] / (spans[nth] / 60) < now / (spans[nth] / 60) then bucket := bucket + 1; end if;
    -- The clock may have been set back.
    stamps[bucket] := greatest(stamps[bucket], now);
    counts[bucket] := coalesce(counts[bucket], 0) + added[nth];
    changed := changed || (w.subject, stamps, counts, totals[nth])::eco_private.rate_windows;
  end loop;
  update eco_private.rate_windows r set stamps = c.stamps, counts = c.counts, used = c.used
  from unnest(changed) c where r.subject = c.subject;
end $$;

revoke all on function eco_private.open_rate_window, eco_private.take_windows from public;
