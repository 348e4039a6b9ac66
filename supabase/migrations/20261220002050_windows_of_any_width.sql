-- The next migration widens the columns of rate_windows while instances of the last release call this function.
-- A connection plans a function's expressions once, and one that reads a field of a row then fails for as long as the
-- connection lasts. Statements on a table are planned again. So only those see the row: the rest get JSON and text.

create or replace function eco_private.take_rate_limits(subjects text[], limits integer[], wanted integer[], window_ms integer)
returns table (granted integer, used integer, reset_at float8, now float8)
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set enable_hashjoin = off set enable_mergejoin = off set lock_timeout = '2s' as $$
declare
  -- One statement locks them all, one after another in the order given.
  windows jsonb[] := array(
    select to_jsonb(coalesce(
      (select r from eco_private.rate_windows r where r.subject = demanded for update),
      eco_private.open_rate_window(demanded)
    )) from unnest(subjects) demanded
  );
  -- Read only now, so that time spent waiting for a lock does not date a request early.
  clock_ms bigint := floor(date_part('epoch', clock_timestamp()) * 1000);
  -- The rows to write, by the place of their subject's first turn.
  changed text[] := array_fill(null::text, array[cardinality(subjects)]);
  place integer;
  bucket_ms integer := window_ms / 60;
  stamps bigint[];
  counts integer[];
  now_ms bigint;
  oldest integer;
  newest integer;
  awaited integer;
  still_used integer;
begin
  for i in 1 .. cardinality(subjects) loop
    -- A subject comes twice when its limit was edited between two requests. The second sees the first's grant.
    if subjects[i] is distinct from subjects[place] then
      place := i;
      stamps := translate(windows[i] ->> 'stamps', '[]', '{}');
      counts := translate(windows[i] ->> 'counts', '[]', '{}');
      used := windows[i] ->> 'used';
      oldest := 1;
    end if;
    newest := cardinality(stamps);
    now_ms := greatest(clock_ms, stamps[newest]);
    while stamps[oldest] + window_ms < now_ms loop
      used := used - counts[oldest];
      oldest := oldest + 1;
    end loop;

    granted := greatest(0, least(wanted[i], limits[i] - used));
    if granted > 0 then
      if newest < oldest or stamps[newest] / bucket_ms <> now_ms / bucket_ms then newest := newest + 1; end if;
      stamps[newest] := now_ms;
      counts[newest] := coalesce(counts[newest], 0) + granted;
      used := used + granted;
      changed[place] := (subjects[i], stamps[oldest:], counts[oldest:], used)::text;
    end if;

    -- After a limit is lowered, more than one bucket has to pass before there is room.
    awaited := oldest;
    still_used := used - counts[awaited];
    while awaited < newest and still_used >= limits[i] loop
      awaited := awaited + 1;
      still_used := still_used - counts[awaited];
    end loop;
    reset_at := coalesce(stamps[awaited], now_ms) + window_ms;
    now := now_ms;
    return next;
  end loop;

  update eco_private.rate_windows r set stamps = c.stamps, counts = c.counts, used = c.used
    from unnest(changed::eco_private.rate_windows[]) c where r.subject = c.subject;
end $$;

insert into eco_private.migrations (version) values ('20261220002050');
