-- The next migration adds columns to the windows. A statement that waits for it goes on with the functions as they were
-- when it began, so these two must first stop building rows of that table.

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
    w.stamps := stamps; w.counts := counts; w.used := totals[nth];
    changed := changed || w;
  end loop;
  update eco_private.rate_windows r set stamps = c.stamps, counts = c.counts, used = c.used
  from unnest(changed) c where r.subject = c.subject;
end $$;

create or replace function eco_private.take_rate_limits(subjects text[], limits integer[], wanted integer[], window_ms integer)
returns table (granted integer, used integer, reset_at float8, now float8)
language plpgsql set search_path = '' as $$
declare
  names text[] := array(select distinct name collate "C" from unnest(subjects) name order by 1);
  -- For each request, its place in `subjects`.
  turns integer[] := array(
    select turn from generate_subscripts(subjects, 1) turn, generate_series(1, greatest(wanted[turn], 1)) order by 1
  );
  demands eco_private.window_demands;
  taken record;
begin
  select names, array_fill(window_ms, array[cardinality(names)]), array_agg(nth), array_agg(array_position(names, subjects[turn])),
    array_agg(limits[turn]), array_agg(least(wanted[turn], 1))
  into demands from unnest(turns) with ordinality t (turn, nth);
  taken := eco_private.take_windows(demands, array_fill('VALID'::text, array[cardinality(turns)]));
  return query select (count(*) filter (where outcome = 'VALID' and wanted[turn] > 0))::integer, max(total)::integer,
    max(reset)::float8, taken.now::float8
  from unnest(turns, taken.outcomes, taken.used, taken.resets) t (turn, outcome, total, reset) group by turn order by turn;
end $$;

insert into eco_private.migrations (version) values ('20261224001050');
