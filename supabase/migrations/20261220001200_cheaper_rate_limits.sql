-- Rate limits in two statements a batch, since starting a statement costs more than a key's work in it.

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

-- Grants up to wanted[i] requests to subjects[i]. Subjects must come sorted, so that instances lock alike.
-- lib/rate-limit/redis.ts holds the same algorithm in Lua.
create or replace function eco_private.take_rate_limits(subjects text[], limits integer[], wanted integer[], window_ms integer)
returns table (granted integer, used integer, reset_at float8, now float8)
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set enable_hashjoin = off set enable_mergejoin = off set lock_timeout = '2s' as $$
declare
  -- One statement locks them all, one after another in the order given.
  windows eco_private.rate_windows[] := array(
    select coalesce(
      (select r from eco_private.rate_windows r where r.subject = demanded for update),
      eco_private.open_rate_window(demanded)
    ) from unnest(subjects) demanded
  );
  -- Read only now, so that time spent waiting for a lock does not date a request early.
  clock_ms bigint := floor(date_part('epoch', clock_timestamp()) * 1000);
  changed eco_private.rate_windows[] := '{}';
  last_changed integer := 0;
  w eco_private.rate_windows;
  bucket_ms integer := window_ms / 60;
  stamps bigint[];
  counts integer[];
  now_ms bigint;
  oldest integer;
  newest integer;
  still_used integer;
begin
  for i in 1 .. cardinality(subjects) loop
    -- A subject comes twice when its limit was edited between two requests. The second sees the first's grant.
    if w.subject is distinct from subjects[i] then w := windows[i]; end if;
    stamps := w.stamps;
    counts := w.counts;
    used := w.used;
    newest := cardinality(stamps);
    now_ms := greatest(clock_ms, stamps[newest]);
    oldest := 1;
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
      w := (w.subject, stamps[oldest:], counts[oldest:], used);
      if changed[last_changed].subject is distinct from w.subject then last_changed := last_changed + 1; end if;
      changed[last_changed] := w;
    end if;

    -- After a limit is lowered, more than one bucket has to pass before there is room.
    still_used := used - counts[oldest];
    while oldest < newest and still_used >= limits[i] loop
      oldest := oldest + 1;
      still_used := still_used - counts[oldest];
    end loop;
    reset_at := coalesce(stamps[oldest], now_ms) + window_ms;
    now := now_ms;
    return next;
  end loop;

  update eco_private.rate_windows r set stamps = c.stamps, counts = c.counts, used = c.used
    from unnest(changed) c where r.subject = c.subject;
end $$;

revoke all on function eco_private.open_rate_window from public;

insert into eco_private.migrations (version) values ('20261220001200');
