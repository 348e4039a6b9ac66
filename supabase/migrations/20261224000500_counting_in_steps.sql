-- Counting against periods, in named steps. A batch calls each step once, because a call for each demand is costly.

-- eco_quota_usage, with what each row is: a key's `quota`, or the counter of a meter for a `key` or an `owner`.
-- A view, because a function is inlined only if it leaves its search path open, which Supabase's advisor warns of.
create view eco_private.counters with (security_invoker) as
select lineage_id as name,
  case when holder is null then 'quota' when holder like 'eco\_api\_%' then 'key' else 'owner' end as kind,
  holder, meter, spent_on, spent_time, day_spent, month_spent, lifetime_spent, credits, exhausted
from public.eco_quota_usage;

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

create or replace function eco_private.store_counters(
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

create or replace function eco_private.announce_limits(c public.eco_quota_usage, anchor timestamptz, limits bigint[], refused bigint)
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

create or replace function eco_private.spend_periods(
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

-- A counter that is up to date at `moment`, once a request's charge to it has gone from `reserved` by `change`.
-- A refund goes first to the credits that paid. More is never refused: what credits cannot pay goes over the limit.
create function eco_private.correct_charge(
  c public.eco_quota_usage, anchor timestamptz, moment timestamptz, limits bigint[],
  r public.eco_request_spend, reserved bigint, change bigint
) returns public.eco_quota_usage
language plpgsql immutable set search_path = '' as $$
declare
  same_day boolean := (r.created_at at time zone 'UTC')::date >= c.spent_on;
  same_month boolean := r.created_at >= eco_private.month_edge(anchor, moment, 0);
  was_paid bigint := case when c.holder = r.owner_id then coalesce((r.from_credits ->> c.meter)::bigint, 0) else 0 end;
  -- Of a period that has ended, all that is known is whether this request had already found it full.
  ended_room bigint := case when was_paid = 0 then -reserved else -9007199254740991 end;
  room bigint := least(
    limits[1] + case when same_day then -c.day_spent else ended_room end,
    limits[2] + case when same_month then -c.month_spent else ended_room end,
    limits[3] - c.lifetime_spent
  );
  paid bigint := case
    when change < 0 then greatest(change, -was_paid)
    when room < change then least(c.credits, change - greatest(room, 0)) else 0 end;
begin
  if same_day then c.day_spent := greatest(0, c.day_spent + change - paid); end if;
  if same_month then c.month_spent := greatest(0, c.month_spent + change - paid); end if;
  c.lifetime_spent := greatest(0, c.lifetime_spent + change - paid);
  c.credits := c.credits - paid;
  return c;
end $$;

create or replace function eco_private.settle(
  request_id uuid, amounts jsonb, demands eco_private.period_demands, out outcome text, out final jsonb
)
language plpgsql set search_path = '' set lock_timeout = '2s' as $$
declare
  r public.eco_request_spend;
  c public.eco_quota_usage;
  corrected public.eco_quota_usage;
  holder text;
  moment timestamptz;
  limits bigint[];
  reserved bigint;
  change bigint;
begin
  select * into r from public.eco_request_spend where id = request_id for update;
  final := r.spend;
  outcome := case
    when not found then 'unknown' when r.settled_at is not null then 'repeated'
    when r.created_at < eco_private.clock() - interval '24 hours' then 'late' else 'settled' end;
  if outcome <> 'settled' then return; end if;

  for nth in 1 .. cardinality(demands.names) loop
    holder := split_part(demands.names[nth], ' ', 1);
    limits := array[demands.day_limits[nth], demands.month_limits[nth], demands.lifetime_limits[nth]];
    reserved := coalesce((r.spend ->> split_part(demands.names[nth], ' ', 2))::bigint, 0);
    change := demands.amounts[nth] - reserved;
    continue when change = 0;
    -- A deleted key's counters are gone.
    continue when holder <> r.owner_id and not exists (select from public.eco_api_keys where lineage_id = holder);

    c := eco_private.open_counter(demands.names[nth]);
    moment := eco_private.clock();
    c := eco_private.counter_at(c, demands.anchors[nth], moment);
    corrected := eco_private.correct_charge(c, demands.anchors[nth], moment, limits, r, reserved, change);
    perform eco_private.store_counters(array[corrected], array[change], array[c.credits - corrected.credits], r.created_at);
    if change > 0 then perform eco_private.announce_limits(corrected, demands.anchors[nth], limits, null); end if;
  end loop;

  update public.eco_request_spend set spend = spend || amounts, settled_at = eco_private.clock()
  where id = request_id returning spend into final;
end $$;

revoke all on function
  eco_private.lock_counters, eco_private.bring_up_to_date, eco_private.fit_and_charge, eco_private.correct_charge
from public;

insert into eco_private.migrations (version) values ('20261224000500');
