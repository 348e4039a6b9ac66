-- Counting a batch of requests against windows and periods, and settling one.
--
-- A batch names its windows or counters once, sorted, and then lists demands on them in parallel arrays. A
-- request's demands are adjacent, and are met all or none. `outcomes` has an entry for each request: only one that
-- is VALID is counted, and it becomes the refusal's code if it does not fit.

create type eco_private.window_demands as (
  names text[], spans integer[], requests integer[], places integer[], limits bigint[], amounts bigint[]
);

-- For each demand, gives the window's use once its request has been dealt with, and when it next has room.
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

-- Tells webhooks, once for each limit and period, that a counter is near one of `limits` (day, month, lifetime) or
-- has reached it. It has also reached one that `refused`, an amount, did not fit.
create function eco_private.announce_limits(c public.eco_quota_usage, anchor timestamptz, limits bigint[], refused bigint)
returns void
language plpgsql set search_path = '' as $$
declare
  at timestamptz := (c.spent_on + c.spent_time) at time zone 'UTC';
  l record;
begin
  for l in
    select *, size > 0 and used >= size or coalesce(used + refused > size, false) as reached from (values
      ('day', limits[1], c.day_spent, date_trunc('day', at, 'UTC'), date_trunc('day', at, 'UTC') + interval '24 hours'),
      ('month', limits[2], c.month_spent, eco_private.month_edge(anchor, at, 0), eco_private.month_edge(anchor, at, 1)),
      ('lifetime', limits[3], c.lifetime_spent, 'epoch', null)
    ) periods (per, size, used, starts, ends) where size is not null
  loop
    if c.holder is null and l.reached then
      -- A key's quota. A trigger announces each change of this mark.
      update public.eco_quota_usage set exhausted = mark from concat_ws(' ', l.size, l.per,
        to_char(c.spent_on, case l.per when 'day' then 'YYYY-MM-DD' when 'month' then 'YYYY-MM' end)) mark
      where lineage_id = c.lineage_id and exhausted is distinct from mark;
    elsif c.holder not like 'eco\_api\_%' then
      for stage in 1 .. 2 loop
        continue when not case stage when 1 then l.size > 0 and l.used >= l.size * 0.8 else l.reached end;
        insert into eco_private.announced_limits
        values (c.lineage_id, l.per, l.size, l.starts, (array['nearing', 'reached'])[stage]) on conflict do nothing;
        continue when not found;
        perform eco_private.announce('owner.limit_' || (array['nearing', 'reached'])[stage], c.holder, null, jsonb_build_object(
          'limit', jsonb_build_object('meter', c.meter, 'limit', l.size, 'per', l.per), 'used', l.used, 'credits', c.credits,
          'resets_at', to_char(l.ends at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')
        ));
      end loop;
    end if;
  end loop;
end $$;

-- Stores locked counters. For an owner's, it adds what was charged to the usage of the hour of `charged_at`, and
-- what credits paid of that to the ledger.
create function eco_private.store_counters(
  counters public.eco_quota_usage[], charged bigint[], paid bigint[], charged_at timestamptz
) returns void
language plpgsql set search_path = '' as $$
begin
  with change as (
    select * from rows from (unnest(counters), unnest(charged), unnest(paid)) c (
      name, spent_on, day_spent, month_spent, lifetime_spent, exhausted, holder, meter, spent_time, credits, amount, from_credits
    ) where amount <> 0
  ), stored as (
    update public.eco_quota_usage q
    set spent_on = c.spent_on, spent_time = c.spent_time, day_spent = c.day_spent, month_spent = c.month_spent,
      lifetime_spent = c.lifetime_spent, credits = c.credits
    from change c where q.lineage_id = c.name
  ), entered as (
    insert into public.eco_credit_entries as e (owner_id, meter, amount, hour)
    select holder, meter, -from_credits, date_bin('1 hour', (spent_on + spent_time) at time zone 'UTC', 'epoch')
    from change where from_credits <> 0
    on conflict (owner_id, meter, hour) do update set amount = e.amount + excluded.amount
  )
  insert into public.eco_owner_usage as u
  select holder, meter, date_bin('1 hour', charged_at, 'epoch'), amount from change where holder not like 'eco\_api\_%'
  on conflict (owner_id, meter, hour) do update set amount = u.amount + excluded.amount;
end $$;

-- A limit that a demand does not have is null.
create type eco_private.period_demands as (
  names text[], anchors timestamptz[], requests integer[], places integer[], amounts bigint[],
  day_limits bigint[], month_limits bigint[], lifetime_limits bigint[]
);

-- For each demand, gives the counter's use of each period once its request has been dealt with, and how much
-- credits paid, which is null if the demand is one that did not fit. For each counter, gives its month.
create function eco_private.spend_periods(
  demands eco_private.period_demands, inout outcomes text[], out day bigint[], out month bigint[], out lifetime bigint[],
  out paid bigint[], out month_starts timestamptz[], out month_ends timestamptz[], out now timestamptz
)
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set enable_hashjoin = off set enable_mergejoin = off set lock_timeout = '2s' as $$
declare
  counters public.eco_quota_usage[] := array(
    select coalesce(
      (select q from public.eco_quota_usage q where q.lineage_id = name for update), eco_private.open_counter(name)
    ) from unnest(demands.names) name
  );
  anchors timestamptz[] := demands.anchors;
  requests integer[] := demands.requests;
  places integer[] := demands.places;
  amounts bigint[] := demands.amounts;
  day_limits bigint[] := demands.day_limits;
  month_limits bigint[] := demands.month_limits;
  lifetime_limits bigint[] := demands.lifetime_limits;
  -- For each counter: what this batch charged, what credits paid of that, the last demand that found it near a
  -- limit, and the amount that it last refused.
  charged bigint[] := array_fill(0, array[cardinality(anchors)]);
  credited bigint[] := charged;
  near integer[];
  refused bigint[];
  c public.eco_quota_usage;
  room bigint;
  share bigint;
  place integer;
  request integer;
  counts boolean;
  first_demand integer := 1;
begin
  now := eco_private.clock();
  for nth in 1 .. cardinality(anchors) loop
    counters[nth] := eco_private.counter_at(counters[nth], anchors[nth], now);
    if nth > 1 and anchors[nth] is not distinct from anchors[nth - 1] then
      month_starts[nth] := month_starts[nth - 1];
      month_ends[nth] := month_ends[nth - 1];
    else
      month_starts[nth] := eco_private.month_edge(anchors[nth], now, 0);
      month_ends[nth] := eco_private.month_edge(anchors[nth], now, 1);
    end if;
  end loop;

  for demand in 1 .. cardinality(requests) loop
    request := requests[demand];
    if demand = first_demand then counts := outcomes[request] = 'VALID'; end if;
    place := places[demand];
    c := counters[place];
    room := least(
      day_limits[demand] - c.day_spent, month_limits[demand] - c.month_spent, lifetime_limits[demand] - c.lifetime_spent
    );
    paid[demand] := case when room < amounts[demand] then amounts[demand] - greatest(room, 0) else 0 end;
    -- A request that reserves nothing is refused too, while a settlement has left the counter over its limit.
    if counts and (paid[demand] > c.credits or room < 0 and c.credits = 0) then
      outcomes[request] := 'QUOTA_EXCEEDED';
      paid[demand] := null;
      near[place] := demand;
      refused[place] := amounts[demand];
    end if;
    continue when requests[demand + 1] = request;

    for own in first_demand .. demand loop
      place := places[own];
      c := counters[place];
      if outcomes[request] = 'VALID' then
        share := amounts[own] - paid[own];
        c.day_spent := c.day_spent + share;
        c.month_spent := c.month_spent + share;
        c.lifetime_spent := c.lifetime_spent + share;
        c.credits := c.credits - paid[own];
        counters[place] := c;
        charged[place] := charged[place] + amounts[own];
        credited[place] := credited[place] + paid[own];
        if c.day_spent * 5 >= day_limits[own] * 4 or c.month_spent * 5 >= month_limits[own] * 4
          or c.lifetime_spent * 5 >= lifetime_limits[own] * 4
        then
          near[place] := own;
        end if;
      end if;
      day[own] := c.day_spent;
      month[own] := c.month_spent;
      lifetime[own] := c.lifetime_spent;
    end loop;
    first_demand := demand + 1;
  end loop;

  perform eco_private.store_counters(counters, charged, credited, now);
  if near is null then return; end if;
  for nth in 1 .. cardinality(anchors) loop
    place := near[nth];
    continue when place is null;
    perform eco_private.announce_limits(
      counters[nth], anchors[nth], array[day_limits[place], month_limits[place], lifetime_limits[place]], refused[nth]
    );
  end loop;
end $$;

-- Replaces a request's spend with the true amounts, in the periods that admitted it. `demands` has one entry for
-- each counter, in their order, whose amount is the true one. Gives the spend as it then stands.
create function eco_private.settle(
  request_id uuid, amounts jsonb, demands eco_private.period_demands, out outcome text, out final jsonb
)
language plpgsql set search_path = '' set lock_timeout = '2s' as $$
declare
  r public.eco_request_spend;
  c public.eco_quota_usage;
  moment timestamptz;
  limits bigint[];
  same_day boolean;
  same_month boolean;
  reserved bigint;
  was_paid bigint;
  change bigint;
  paid bigint;
  ended_room bigint;
  room bigint;
begin
  select * into r from public.eco_request_spend where id = request_id for update;
  final := r.spend;
  outcome := case
    when not found then 'unknown' when r.settled_at is not null then 'repeated'
    when r.created_at < eco_private.clock() - interval '24 hours' then 'late' else 'settled' end;
  if outcome <> 'settled' then return; end if;

  for nth in 1 .. cardinality(demands.names) loop
    reserved := coalesce((r.spend ->> split_part(demands.names[nth], ' ', 2))::bigint, 0);
    change := demands.amounts[nth] - reserved;
    continue when change = 0;
    -- A deleted key's counters are gone.
    continue when demands.names[nth] like 'eco\_api\_%'
      and not exists (select from public.eco_api_keys where lineage_id = split_part(demands.names[nth], ' ', 1));

    c := eco_private.open_counter(demands.names[nth]);
    moment := eco_private.clock();
    c := eco_private.counter_at(c, demands.anchors[nth], moment);
    limits := array[demands.day_limits[nth], demands.month_limits[nth], demands.lifetime_limits[nth]];
    same_day := (r.created_at at time zone 'UTC')::date >= c.spent_on;
    same_month := r.created_at >= eco_private.month_edge(demands.anchors[nth], moment, 0);
    was_paid := case when c.holder = r.owner_id then coalesce((r.from_credits ->> c.meter)::bigint, 0) else 0 end;

    if change < 0 then
      paid := greatest(change, -was_paid);
    else
      -- Of a period that has ended, all that is known is whether this request had already found it full.
      ended_room := case when was_paid = 0 then -reserved else -9007199254740991 end;
      room := least(
        limits[1] + case when same_day then -c.day_spent else ended_room end,
        limits[2] + case when same_month then -c.month_spent else ended_room end,
        limits[3] - c.lifetime_spent
      );
      paid := least(c.credits, case when room < change then change - greatest(room, 0) else 0 end);
    end if;
    if same_day then c.day_spent := greatest(0, c.day_spent + change - paid); end if;
    if same_month then c.month_spent := greatest(0, c.month_spent + change - paid); end if;
    c.lifetime_spent := greatest(0, c.lifetime_spent + change - paid);
    c.credits := c.credits - paid;
    perform eco_private.store_counters(array[c], array[change], array[paid], r.created_at);
    if change > 0 then perform eco_private.announce_limits(c, demands.anchors[nth], limits, null); end if;
  end loop;

  update public.eco_request_spend set spend = spend || amounts, settled_at = eco_private.clock()
  where id = request_id returning spend into final;
end $$;

revoke all on function
  eco_private.take_windows, eco_private.announce_limits, eco_private.store_counters, eco_private.spend_periods,
  eco_private.settle
from public;

insert into eco_private.migrations (version) values ('20261220002200');
