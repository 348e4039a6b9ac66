-- Counting a batch of requests against counters. spend_periods is the summary, and its steps follow in order. A batch
-- calls each step once, because a call for each demand is costly.

-- A batch names its counters once, sorted, with the `anchors` of their months. The other arrays have an entry for
-- each demand: its request, the place of its counter in `names`, its amount, and its limits, null where it has none.
-- A request's demands are adjacent, and are met all or none.
create type eco_private.period_demands as (
  names text[], anchors timestamptz[], requests integer[], places integer[], amounts bigint[],
  day_limits bigint[], month_limits bigint[], lifetime_limits bigint[]
);

-- `outcomes` has an entry for each request: only one that is VALID is counted, and it becomes QUOTA_EXCEEDED if it
-- does not fit. It relies on the lock timeout and planner settings of its caller, `admit`.
-- For each demand, gives the counter's use of each period once its request has been dealt with, and how much credits
-- paid, which is null if the demand is one that did not fit. For each counter, gives its month.
create function eco_private.spend_periods(
  demands eco_private.period_demands, inout outcomes text[], out day bigint[], out month bigint[], out lifetime bigint[],
  out paid bigint[], out month_starts timestamptz[], out month_ends timestamptz[], out now timestamptz
)
language plpgsql set search_path = '' set enable_hashjoin = off set enable_mergejoin = off as $$
declare
  locked public.eco_quota_usage[];
  present record;
  spent record;
  demand integer;
begin
  locked := eco_private.lock_counters(demands.names);
  now := eco_private.clock();
  present := eco_private.bring_up_to_date(locked, demands.anchors, now);
  spent := eco_private.fit_and_charge(present.counters, demands, outcomes);
  perform eco_private.store_counters(spent.counters, spent.charged, spent.credited, now);
  for nth in 1 .. coalesce(array_upper(spent.near, 1), 0) loop
    demand := spent.near[nth];
    continue when demand is null;
    perform eco_private.announce_limits(spent.counters[nth], demands.anchors[nth],
      array[demands.day_limits[demand], demands.month_limits[demand], demands.lifetime_limits[demand]], spent.refused[nth]);
  end loop;

  outcomes := spent.outcomes; paid := spent.paid;
  day := spent.day; month := spent.month; lifetime := spent.lifetime;
  month_starts := present.month_starts; month_ends := present.month_ends;
end $$;

-- One statement locks them all, one after another in the order given.
create function eco_private.lock_counters(names text[]) returns public.eco_quota_usage[]
language plpgsql set search_path = '' as $$
begin
  return array(
    select coalesce(
      (select q from public.eco_quota_usage q where q.lineage_id = name for update), eco_private.open_counter(name)
    ) from unnest(names) name
  );
end $$;

-- Counters as of a moment, each with the month that it is then in.
create function eco_private.bring_up_to_date(
  inout counters public.eco_quota_usage[], anchors timestamptz[], moment timestamptz,
  out month_starts timestamptz[], out month_ends timestamptz[]
)
language plpgsql immutable set search_path = '' as $$
declare
  at timestamp := moment at time zone 'UTC';
  c public.eco_quota_usage;
begin
  for nth in 1 .. cardinality(anchors) loop
    if nth > 1 and anchors[nth] is not distinct from anchors[nth - 1] then
      month_starts[nth] := month_starts[nth - 1];
      month_ends[nth] := month_ends[nth - 1];
    else
      month_starts[nth] := eco_private.month_edge(anchors[nth], moment, 0);
      month_ends[nth] := eco_private.month_edge(anchors[nth], moment, 1);
    end if;
    c := counters[nth];
    -- Most were written earlier in this day and month. Nothing of theirs has ended, which saves the call.
    if c.spent_on + c.spent_time between greatest(at::date, month_starts[nth] at time zone 'UTC') and at
    then c.spent_time := at::time;
    else c := eco_private.counter_at(c, anchors[nth], moment);
    end if;
    counters[nth] := c;
  end loop;
end $$;

-- Fits each request and charges it, in memory. One step, because a request must fit in what those before it left.
create function eco_private.fit_and_charge(
  inout counters public.eco_quota_usage[], demands eco_private.period_demands, inout outcomes text[],
  -- For each demand, as spend_periods gives them.
  out day bigint[], out month bigint[], out lifetime bigint[], out paid bigint[],
  -- For each counter: what this batch charged, what credits paid of that, the last demand that found it near a
  -- limit, and the amount that it last refused.
  out charged bigint[], out credited bigint[], out near integer[], out refused bigint[]
)
language plpgsql immutable set search_path = '' as $$
declare
  requests integer[] := demands.requests;
  places integer[] := demands.places;
  amounts bigint[] := demands.amounts;
  day_limits bigint[] := demands.day_limits;
  month_limits bigint[] := demands.month_limits;
  lifetime_limits bigint[] := demands.lifetime_limits;
  c public.eco_quota_usage;
  room bigint;
  share bigint;
  place integer;
  request integer;
  counts boolean;
  first_demand integer := 1;
begin
  charged := array_fill(0::bigint, array[cardinality(counters)]);
  credited := charged;
  for demand in 1 .. cardinality(requests) loop
    -- Fit: credits pay for what the limits have no room for.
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

    -- Charge: after a request's last demand, all of them or none.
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
end $$;

-- Stores locked counters. For an owner's, it adds what was charged to the usage of the hour of `charged_at`, and
-- what credits paid of that to the ledger.
create function eco_private.store_counters(
  counters public.eco_quota_usage[], charged bigint[], paid bigint[], charged_at timestamptz
) returns void
language plpgsql set search_path = '' as $$
begin
  with stored as (
    update eco_private.counters q
    set spent_on = c.spent_on, spent_time = c.spent_time, day_spent = c.day_spent, month_spent = c.month_spent,
      lifetime_spent = c.lifetime_spent, credits = c.credits
    from unnest(counters, charged, paid) c (
      name, spent_on, day_spent, month_spent, lifetime_spent, exhausted, holder, meter, spent_time, credits, amount, from_credits
    ) where q.name = c.name and amount <> 0
    returning q.kind, q.holder, q.meter, q.spent_on, q.spent_time, amount, from_credits
  ), entered as (
    insert into public.eco_credit_entries as e (owner_id, meter, amount, hour)
    select holder, meter, -from_credits, date_bin('1 hour', (spent_on + spent_time) at time zone 'UTC', 'epoch')
    from stored where from_credits <> 0
    on conflict (owner_id, meter, hour) do update set amount = e.amount + excluded.amount
  )
  insert into public.eco_owner_usage as u
  select holder, meter, date_bin('1 hour', charged_at, 'epoch'), amount from stored where kind = 'owner'
  on conflict (owner_id, meter, hour) do update set amount = u.amount + excluded.amount;
end $$;

-- What announce_limits has told, so that it tells it once.
create table eco_private.announced_limits (
  counter text not null,
  per text not null,
  size bigint not null,
  period_start timestamptz not null,
  event text not null,
  announced_at timestamptz not null default now(),
  primary key (counter, per, size, period_start, event)
);
create index on eco_private.announced_limits (announced_at);
alter table eco_private.announced_limits enable row level security;

-- Tells webhooks, once for each limit and period, that a counter is near one of `limits` (day, month, lifetime) or
-- has reached it. It has also reached one that `refused`, an amount, did not fit.
create function eco_private.announce_limits(c public.eco_quota_usage, anchor timestamptz, limits bigint[], refused bigint)
returns void
language plpgsql set search_path = '' as $$
declare
  at timestamptz := (c.spent_on + c.spent_time) at time zone 'UTC';
  ends timestamptz;
  l record;
begin
  for l in
    select kind, periods.*, size > 0 and used >= size or coalesce(used + refused > size, false) as reached
    from eco_private.counters, (values
      ('day', limits[1], c.day_spent, date_trunc('day', at, 'UTC')),
      ('month', limits[2], c.month_spent, eco_private.month_edge(anchor, at, 0)),
      ('lifetime', limits[3], c.lifetime_spent, 'epoch')
    ) periods (per, size, used, starts) where name = c.lineage_id and size is not null
  loop
    if l.kind = 'quota' and l.reached then
      -- A trigger announces each change of this mark.
      update eco_private.counters set exhausted = mark from concat_ws(' ', l.size, l.per,
        to_char(c.spent_on, case l.per when 'day' then 'YYYY-MM-DD' when 'month' then 'YYYY-MM' end)) mark
      where name = c.lineage_id and exhausted is distinct from mark;
    elsif l.kind = 'owner' then
      for stage in 1 .. 2 loop
        continue when not case stage when 1 then l.size > 0 and l.used >= l.size * 0.8 else l.reached end;
        insert into eco_private.announced_limits
        values (c.lineage_id, l.per, l.size, l.starts, (array['nearing', 'reached'])[stage]) on conflict do nothing;
        continue when not found;
        ends := case l.per when 'day' then l.starts + interval '24 hours' when 'month' then eco_private.month_edge(anchor, at, 1) end;
        perform eco_private.announce('owner.limit_' || (array['nearing', 'reached'])[stage], c.holder, null, jsonb_build_object(
          'limit', jsonb_build_object('meter', c.meter, 'limit', l.size, 'per', l.per), 'used', l.used, 'credits', c.credits,
          'resets_at', to_char(ends at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')
        ));
      end loop;
    end if;
  end loop;
end $$;

revoke all on function
  eco_private.spend_periods, eco_private.lock_counters, eco_private.bring_up_to_date, eco_private.fit_and_charge,
  eco_private.store_counters, eco_private.announce_limits
from public;
