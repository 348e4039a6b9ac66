-- Exact months, usage by mode, expiring credits, budgets, and spending outside requests.
-- A function that gains parameters has defaults for them, so that a statement which waited for this one can finish.

alter table public.eco_identities add budgets jsonb not null default '[]', add billing_changed_at timestamptz;
alter table public.eco_quota_usage
  add day_credited bigint not null default 0, add month_credited bigint not null default 0, add credits_expire_at timestamptz;
create index on public.eco_quota_usage (credits_expire_at) where credits_expire_at is not null;
alter table public.eco_credit_entries add expires_at timestamptz, add expired boolean not null default false;
alter table public.eco_owner_usage add test_amount bigint not null default 0, add credited bigint not null default 0;
alter table public.eco_request_spend add from_grants jsonb;
alter type eco_private.period_demands
  add attribute changes timestamptz[], add attribute tests boolean[],
  add attribute day_budgets bigint[], add attribute month_budgets bigint[];

-- So that their usage stays that of a test key.
create table eco_private.deleted_test_keys (id text primary key);
alter table eco_private.deleted_test_keys enable row level security;

create or replace view eco_private.counters with (security_invoker) as
select lineage_id as name,
  case when holder is null then 'quota' when holder like 'eco\_api\_%' then 'key' else 'owner' end as kind,
  holder, meter, spent_on, spent_time, day_spent, month_spent, lifetime_spent, credits, exhausted, day_credited, month_credited
from public.eco_quota_usage;

create or replace view eco_private.owner_facts with (security_invoker) as
select
  o.eco_id as "ownerId", o.type as "ownerType", coalesce(u.label, o.label) as "ownerLabel",
  o.user_id as "userId", o.external_id as "externalId", o.is_admin as "ownerIsAdmin",
  o.enabled and o.deleted_at is null and (o.user_id is null or u.label is not null) as "ownerIsActive",
  o.limits as "ownerLimits", floor(extract(epoch from o.billing_anchor) * 1000) as anchor,
  p.name as plan, p.limits as "planLimits", p.scopes as "planScopes",
  o.budgets, floor(date_part('epoch', o.billing_changed_at) * 1000 + 0.5) as "changedAt"
from public.eco_identities o
left join lateral (
  select coalesce(nullif(email, ''), id::text) as label from eco_private.active_users where id = o.user_id limit 1
) u on true
left join lateral (
  select name, limits, scopes from public.eco_plans
  where name = coalesce(o.plan, case when o.type <> 'system' then (select name from public.eco_plans where is_default) end)
  limit 1
) p on true;

create or replace view eco_private.key_facts with (security_invoker) as
select k.key_hash as hash, k.id, k.last_used_at is null or k.last_used_at < now() - interval '1 minute' as unused,
  row_to_json(facts) as facts, record_send(facts) as bytes
from public.eco_api_keys k
cross join lateral (select * from eco_private.owner_facts where "ownerId" = k.eco_id limit 1) o
cross join lateral (
  select
    k.id, k.key_hash as hash, k.seal, k.name, k.scopes, k.status, k.metadata, k.limits,
    k.test_mode as "testMode", k.allowed_ips as "allowedIps", k.lineage_id as "lineageId",
    k.rate_limit_per_minute as "rateLimit", k.quota_limit as "quotaLimit", k.quota_period as "quotaPeriod",
    floor(extract(epoch from k.expires_at) * 1000) as "expiresAt",
    coalesce(k.expires_at <= statement_timestamp(), false) as expired, o.*
) facts;

-- The anchors that an owner has had, each with the moment at which the next one's months took over.
create table eco_private.past_anchors (
  owner_id text not null,
  until timestamptz not null,
  anchor timestamptz,
  primary key (owner_id, until)
);
alter table eco_private.past_anchors enable row level security;

-- A new anchor rules from the start of its present month, which may be before earlier changes.
create function eco_private.note_new_anchor() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
  since timestamptz;
begin
  new.billing_changed_at := date_trunc('milliseconds', eco_private.clock());
  since := eco_private.month_edge(new.billing_anchor, new.billing_changed_at, 0);
  insert into eco_private.past_anchors select new.eco_id, since, anchor from (
    select anchor, until from eco_private.past_anchors where owner_id = new.eco_id and until > since
    union all select old.billing_anchor, 'infinity' order by until limit 1
  ) ruling on conflict do nothing;
  delete from eco_private.past_anchors where owner_id = new.eco_id and until > since;
  return new;
end $$;

create trigger note_new_anchor before update of billing_anchor on public.eco_identities
  for each row when (new.billing_anchor is distinct from old.billing_anchor) execute function eco_private.note_new_anchor();

-- The month around a moment, by the anchor that ruled then.
create function eco_private.month_of(owner text, moment timestamptz, out starts timestamptz, out ends timestamptz)
language plpgsql stable security definer set search_path = '' as $$
begin
  select
    greatest(eco_private.month_edge(anchor, moment, 0), (
      select max(p.until) from eco_private.past_anchors p where owner_id = owner and p.until <= moment
    )),
    least(eco_private.month_edge(anchor, moment, 1), until)
  into starts, ends from (
    select anchor, until from eco_private.past_anchors where owner_id = owner and until > moment
    union all select billing_anchor, 'infinity' from public.eco_identities where eco_id = owner order by until limit 1
  ) ruling;
end $$;

create table eco_private.credit_grants (
  id uuid primary key default gen_random_uuid(),
  -- The name of its counter.
  counter text not null,
  remaining bigint not null check (remaining >= 0),
  expires_at timestamptz,
  created_at timestamptz not null default clock_timestamp(),
  -- A hash of the purchase, which is granted once whoever its buyer becomes.
  purchase text unique,
  -- So that spending changes no indexed column.
  used_up boolean generated always as (remaining = 0) stored
) with (fillfactor = 70);
create index on eco_private.credit_grants (counter) where not used_up;
alter table eco_private.credit_grants enable row level security;

-- What each balance is made of. The part that no grant accounts for is from before there were grants, and has no id.
create view eco_private.held_credits with (security_invoker) as
select counter, id, remaining, expires_at, created_at from eco_private.credit_grants where not used_up
union all
select lineage_id, null, credits - (
  select coalesce(sum(remaining), 0) from eco_private.credit_grants where counter = lineage_id and not used_up
)::bigint, null, '-infinity' from public.eco_quota_usage;

-- Takes each amount in turn from the grants of the counter at its place, those that expire first, first.
-- Gives, by the amount's place, the grants that paid it, as [id, share] pairs. The caller then lowers the balances.
create function eco_private.draw_credits(names text[], places integer[], amounts bigint[]) returns jsonb
language plpgsql set search_path = '' as $$
declare
  drawn jsonb;
begin
  with wanted as (
    select nth, place, amount, sum(amount) over (partition by place order by nth) as up_to
    from unnest(places, amounts) with ordinality w (place, amount, nth) where amount > 0
  ), held as materialized (
    select place, g.* from (select distinct place from wanted) p, lateral (
      select id, remaining, sum(remaining) over (order by expires_at, created_at, id) as up_to
      from eco_private.held_credits where counter = names[place]
    ) g
  ), shares as (
    select nth, id, h.up_to, share from wanted w join held h using (place),
      lateral (select least(w.up_to, h.up_to) - greatest(w.up_to - amount, h.up_to - remaining) as share) s
    where share > 0
  ), taken as (
    update eco_private.credit_grants g set remaining = remaining - (select sum(share) from shares s where s.id = g.id)
    where id = any (array(select id from shares))
  )
  select jsonb_object_agg(nth, pairs) into drawn
  from (select nth, jsonb_agg(jsonb_build_array(id, share) order by up_to) as pairs from shares group by nth) each_amount;
  return drawn;
end $$;

-- Gives an amount back to the grants that were `drawn` on, the last first. The caller corrects the balance.
create function eco_private.return_credits(drawn jsonb, amount bigint) returns void
language plpgsql set search_path = '' as $$
declare
  share bigint;
begin
  for nth in reverse coalesce(jsonb_array_length(drawn), 0) - 1 .. 0 loop
    share := least(amount, (drawn -> nth ->> 1)::bigint);
    update eco_private.credit_grants set remaining = remaining + share where id = (drawn -> nth ->> 0)::uuid;
    amount := amount - share;
  end loop;
end $$;

-- Enters what has expired by a moment in the ledger, and gives the locked counter without it.
create function eco_private.expire_credits(name text, moment timestamptz) returns public.eco_quota_usage
language plpgsql set search_path = '' as $$
declare
  c public.eco_quota_usage := eco_private.open_counter(name);
  g eco_private.credit_grants;
begin
  for g in select * from eco_private.credit_grants where counter = name and not used_up and expires_at <= moment loop
    update eco_private.credit_grants set remaining = 0 where id = g.id;
    insert into public.eco_credit_entries (owner_id, meter, amount, idempotency_key, expires_at, expired)
    values (c.holder, c.meter, -g.remaining, gen_random_uuid(), g.expires_at, true);
    c.credits := c.credits - g.remaining;
  end loop;
  update public.eco_quota_usage set credits = c.credits, credits_expire_at = (
    select min(expires_at) from eco_private.credit_grants where counter = name and not used_up
  ) where lineage_id = name returning * into c;
  return c;
end $$;

-- What is left of an owner's grants, in the order of spending. It first expires what is due, so that the balance and
-- the ledger are true without background work.
create function eco_private.open_grants(owner text) returns table (meter text, remaining bigint, expires_at timestamptz)
language plpgsql security definer set search_path = '' as $$
begin
  if not eco_private.is_admin('keys.write') then perform eco_private.assert_sees(owner); end if;
  perform eco_private.expire_credits(lineage_id, eco_private.clock()) from (
    select lineage_id from public.eco_quota_usage where holder = owner and credits_expire_at <= eco_private.clock()
    order by lineage_id collate "C"
  ) due;
  return query select c.meter, g.remaining, g.expires_at
  from public.eco_quota_usage c, lateral (
    select * from eco_private.held_credits h where counter = c.lineage_id and h.remaining > 0 offset 0
  ) g
  where c.holder = owner order by c.meter, g.expires_at, g.created_at, g.id;
end $$;

-- What credits have paid so far in each counter's day and month, to the hour, for a budget to count.
update public.eco_quota_usage c set (day_credited, month_credited) = (
  select greatest(0, -sum(amount) filter (where hour >= c.spent_on::timestamp at time zone 'UTC')), greatest(0, -sum(amount))
  from public.eco_credit_entries e where e.owner_id = c.holder and e.meter = c.meter and hour >= eco_private.month_edge(
    (select billing_anchor from public.eco_identities where eco_id = c.holder), (c.spent_on + c.spent_time) at time zone 'UTC', 0
  )
) where (holder, meter) in (select owner_id, meter from public.eco_credit_entries where hour is not null);

drop function
  eco_private.add_credits, eco_private.owner_usage, eco_private.spend_periods, eco_private.fit_and_charge,
  eco_private.store_counters, eco_private.announce_limits;

-- Adds an entry and changes the balance, unless the key has been used. Says whether it did.
create function eco_private.add_credits(
  owner text, to_meter text, wanted bigint, key text, actor text, expiry timestamptz default null, bought text default null
) returns boolean
language plpgsql security definer set search_path = '' as $$
declare
  c public.eco_quota_usage;
  change bigint;
begin
  if not eco_private.is_admin('keys.write') then
    raise insufficient_privilege using message = 'Only an admin can change credits';
  end if;
  c := eco_private.expire_credits(owner || ' ' || to_meter, eco_private.clock());
  change := greatest(wanted, -c.credits);
  insert into public.eco_credit_entries (owner_id, meter, amount, idempotency_key, requested, created_by, expires_at)
  values (owner, to_meter, change, key, wanted, actor, expiry) on conflict (owner_id, idempotency_key) do nothing;
  if not found then return false; end if;
  if expiry <= eco_private.clock() then raise invalid_parameter_value using message = 'The expiry has passed'; end if;
  if change > 0 then
    insert into eco_private.credit_grants (counter, remaining, expires_at, purchase) values (c.lineage_id, change, expiry, bought);
  else
    perform eco_private.draw_credits(array[c.lineage_id], '{1}', array[-change]);
  end if;
  update public.eco_quota_usage set credits = credits + change, credits_expire_at = least(credits_expire_at, expiry)
  where lineage_id = c.lineage_id;
  return true;
end $$;

-- The requests of an owner with no plan or limits are charged to no counter, which would be one more row for all its
-- keys to lock. Their usage is read from their keys' instead.
create function eco_private.owner_usage(owner text, wanted text, since timestamptz, until timestamptz, mode text default null)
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
      select u.* from public.eco_api_keys k join public.eco_api_usage u on u.key_id = k.id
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

-- `outcomes` has an entry for each request: only one that is VALID is counted, and it becomes QUOTA_EXCEEDED if it
-- does not fit. It relies on the lock timeout and planner settings of its caller.
-- For each demand, gives the counter's use of each period once its request has been dealt with, and how much credits
-- paid, which is null if the demand is one that did not fit its limits. With budgets, also the day's and month's use
-- with what credits paid. For each counter, gives its month. `drawn` is as draw_credits gives it.
create function eco_private.spend_periods(
  demands eco_private.period_demands, inout outcomes text[], out day bigint[], out month bigint[], out lifetime bigint[],
  out paid bigint[], out month_starts timestamptz[], out month_ends timestamptz[], out now timestamptz,
  out day_total bigint[], out month_total bigint[], out drawn jsonb
)
language plpgsql set search_path = '' set enable_hashjoin = off set enable_mergejoin = off as $$
declare
  locked public.eco_quota_usage[];
  c public.eco_quota_usage;
  present record;
  spent record;
  demand integer;
begin
  locked := eco_private.lock_counters(demands.names);
  now := eco_private.clock();
  foreach c in array locked loop
    if c.credits_expire_at <= now then
      locked[array_position(demands.names, c.lineage_id)] := eco_private.expire_credits(c.lineage_id, now);
    end if;
  end loop;
  present := eco_private.bring_up_to_date(locked, demands.anchors, now);
  spent := eco_private.fit_and_charge(present.counters, demands, outcomes);
  if 0 < any (spent.credited) then drawn := eco_private.draw_credits(demands.names, demands.places, spent.paid); end if;
  perform eco_private.store_counters(
    spent.counters, spent.charged, spent.credited, now, present.month_starts, demands.changes, spent.test_charged, spent.test_credited
  );
  for nth in 1 .. coalesce(array_upper(spent.near, 1), 0) loop
    demand := spent.near[nth];
    continue when demand is null;
    perform eco_private.announce_limits(spent.counters[nth], demands.anchors[nth],
      array[demands.day_limits[demand], demands.month_limits[demand], demands.lifetime_limits[demand]], spent.refused[nth]);
    perform eco_private.announce_budgets(spent.counters[nth], demands.anchors[nth],
      array[demands.day_budgets[demand], demands.month_budgets[demand]], spent.over_budget[nth]);
  end loop;

  outcomes := spent.outcomes; paid := spent.paid;
  day := spent.day; month := spent.month; lifetime := spent.lifetime;
  day_total := spent.day_total; month_total := spent.month_total;
  month_starts := present.month_starts; month_ends := present.month_ends;
end $$;

-- Fits each request and charges it, in memory. One step, because a request must fit in what those before it left.
create function eco_private.fit_and_charge(
  inout counters public.eco_quota_usage[], demands eco_private.period_demands, inout outcomes text[],
  -- For each demand, as spend_periods gives them.
  out day bigint[], out month bigint[], out lifetime bigint[], out paid bigint[], out day_total bigint[], out month_total bigint[],
  -- For each counter: what this batch charged, what credits paid of that, and the share of test keys in both.
  out charged bigint[], out credited bigint[], out test_charged bigint[], out test_credited bigint[],
  -- The last demand that found it near a limit or budget, and the amount that each of those last refused.
  out near integer[], out refused bigint[], out over_budget bigint[]
)
language plpgsql immutable set search_path = '' as $$
declare
  requests integer[] := demands.requests;
  places integer[] := demands.places;
  amounts bigint[] := demands.amounts;
  day_limits bigint[] := demands.day_limits;
  month_limits bigint[] := demands.month_limits;
  lifetime_limits bigint[] := demands.lifetime_limits;
  tests boolean[] := demands.tests;
  day_budgets bigint[] := demands.day_budgets;
  month_budgets bigint[] := demands.month_budgets;
  budgeted boolean := day_budgets is not null;
  c public.eco_quota_usage;
  room bigint;
  share bigint;
  place integer;
  request integer;
  counts boolean;
  first_demand integer := 1;
begin
  charged := array_fill(0::bigint, array[cardinality(counters)]);
  credited := charged; test_charged := charged; test_credited := charged;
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
    if budgeted and counts and amounts[demand] > least(
      day_budgets[demand] - c.day_spent - c.day_credited, month_budgets[demand] - c.month_spent - c.month_credited
    ) then
      outcomes[request] := 'QUOTA_EXCEEDED';
      near[place] := demand;
      over_budget[place] := amounts[demand];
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
        if paid[own] > 0 then
          c.credits := c.credits - paid[own];
          c.day_credited := c.day_credited + paid[own];
          c.month_credited := c.month_credited + paid[own];
          credited[place] := credited[place] + paid[own];
        end if;
        counters[place] := c;
        charged[place] := charged[place] + amounts[own];
        if tests[own] then
          test_charged[place] := test_charged[place] + amounts[own];
          test_credited[place] := test_credited[place] + paid[own];
        end if;
        if c.day_spent * 5 >= day_limits[own] * 4 or c.month_spent * 5 >= month_limits[own] * 4
          or c.lifetime_spent * 5 >= lifetime_limits[own] * 4
        then
          near[place] := own;
        end if;
      elsif paid[own] > 0 then
        paid[own] := 0;
      end if;
      day[own] := c.day_spent;
      month[own] := c.month_spent;
      lifetime[own] := c.lifetime_spent;
      continue when not budgeted;
      day_total[own] := c.day_spent + c.day_credited;
      month_total[own] := c.month_spent + c.month_credited;
      if day_total[own] * 5 >= day_budgets[own] * 4 or month_total[own] * 5 >= month_budgets[own] * 4 then
        near[place] := own;
      end if;
    end loop;
    first_demand := demand + 1;
  end loop;
end $$;

-- Stores locked counters. For an owner's, it adds what was charged to the usage of the hour of `charged_at`, or of the
-- part of it since its month started or its billing changed. It adds what credits paid to the ledger.
create function eco_private.store_counters(
  counters public.eco_quota_usage[], charged bigint[], paid bigint[], charged_at timestamptz,
  month_starts timestamptz[] default null, changes timestamptz[] default null,
  test_charged bigint[] default null, test_paid bigint[] default null
) returns void
language plpgsql set search_path = '' as $$
begin
  with stored as (
    update eco_private.counters q
    set spent_on = c.spent_on, spent_time = c.spent_time, day_spent = c.day_spent, month_spent = c.month_spent,
      lifetime_spent = c.lifetime_spent, credits = c.credits, day_credited = c.day_credited, month_credited = c.month_credited
    from unnest(charged, paid, month_starts, changes, test_charged, test_paid, counters) c (
      amount, from_credits, month_start, changed_at, test_amount, test_from_credits
    ) where q.name = c.lineage_id and amount <> 0
    returning q.kind, q.holder, q.meter, q.spent_on, q.spent_time, amount, from_credits, test_amount, test_from_credits,
      greatest(date_bin('1 hour', charged_at, 'epoch'), month_start, case when changed_at <= charged_at then changed_at end) as since
  ), entered as (
    insert into public.eco_credit_entries as e (owner_id, meter, amount, hour)
    select holder, meter, -from_credits, date_bin('1 hour', (spent_on + spent_time) at time zone 'UTC', 'epoch')
    from stored where from_credits <> 0
    on conflict (owner_id, meter, hour) do update set amount = e.amount + excluded.amount
  )
  insert into public.eco_owner_usage as u
  select holder, meter, since, amount, coalesce(test_amount, 0), from_credits - coalesce(test_from_credits, 0)
  from stored where kind = 'owner'
  on conflict (owner_id, meter, hour) do update
  set amount = u.amount + excluded.amount, test_amount = u.test_amount + excluded.test_amount, credited = u.credited + excluded.credited;
end $$;

-- Tells webhooks, once for each limit and period, that a counter is near one of `limits` (day, month, lifetime) or
-- has reached it. It has also reached one that `refused`, an amount, did not fit.
create function eco_private.announce_limits(
  c public.eco_quota_usage, anchor timestamptz, limits bigint[], refused bigint, limit_of text default null
) returns void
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
        values (concat_ws(' ', c.lineage_id, limit_of), l.per, l.size, l.starts, (array['nearing', 'reached'])[stage]) on conflict do nothing;
        continue when not found;
        ends := case l.per when 'day' then l.starts + interval '24 hours' when 'month' then eco_private.month_edge(anchor, at, 1) end;
        perform eco_private.announce('owner.limit_' || (array['nearing', 'reached'])[stage], c.holder, null, jsonb_build_object(
          'limit', jsonb_build_object('meter', c.meter, 'limit', l.size, 'per', l.per), 'used', l.used, 'credits', c.credits,
          'resets_at', to_char(ends at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')
        ) || jsonb_strip_nulls(jsonb_build_object('limit_of', limit_of)));
      end loop;
    end if;
  end loop;
end $$;

-- The same for budgets (day, month), which count what credits paid too.
create function eco_private.announce_budgets(c public.eco_quota_usage, anchor timestamptz, budgets bigint[], refused bigint)
returns void
language plpgsql set search_path = '' as $$
begin
  if coalesce(budgets[1], budgets[2]) is null then return; end if;
  c.day_spent := c.day_spent + c.day_credited;
  c.month_spent := c.month_spent + c.month_credited;
  perform eco_private.announce_limits(c, anchor, budgets, refused, 'budget');
end $$;

-- A function, because an owner's own admins may change this column and no other.
create function eco_private.set_budgets(owner text, wanted jsonb) returns void
language plpgsql security definer set search_path = '' as $$
begin
  update public.eco_identities set budgets = wanted
  where eco_id = owner and deleted_at is null and eco_private.is_limit_list(wanted) and not eco_private.claims() ? 'key_id'
    and (eco_private.is_admin('keys.write') or owner in (select eco_private.managed_owner_ids()));
  if not found then raise insufficient_privilege using message = 'These budgets are not the actor''s to set'; end if;
end $$;

-- Takes from windows, spends from periods, and keeps each admitted request's spend for settling. Any part may be null.
create function eco_private.take_limits(windows json, periods json, spends json, inout outcomes text[], out counts json)
language plpgsql set search_path = '' as $$
declare
  taken record;
  spent record;
  window_counts json;
  period_counts json;
begin
  if windows is not null then
    taken := eco_private.take_windows(json_populate_record(null::eco_private.window_demands, windows), outcomes);
    outcomes := taken.outcomes;
    window_counts := json_build_object('used', taken.used, 'resets', taken.resets, 'now', taken.now);
  end if;

  if periods is not null then
    spent := eco_private.spend_periods(json_populate_record(null::eco_private.period_demands, periods), outcomes);
    outcomes := spent.outcomes;
    period_counts := json_build_object(
      'day', spent.day, 'month', spent.month, 'lifetime', spent.lifetime, 'paid', spent.paid,
      'monthStarts', spent.month_starts, 'monthEnds', spent.month_ends, 'now', spent.now,
      'dayTotal', spent.day_total, 'monthTotal', spent.month_total
    );
    if spends is not null then
      -- `demands` gives, for each meter, the place of the demand on the owner's counter.
      insert into public.eco_request_spend (id, owner_id, created_at, spend, terms, from_credits, from_grants)
      select id, terms ->> 'ownerId', spent.now, spend, terms, coalesce(credits, '{}'), coalesce(grants, '{}')
      from json_to_recordset(spends) s (request integer, id uuid, spend jsonb, terms jsonb, demands json), lateral (
        select jsonb_object_agg(key, spent.paid[value::integer]) as credits,
          jsonb_object_agg(key, spent.drawn -> value) filter (where spent.drawn ? value) as grants
        from json_each_text(demands)
      ) payers where outcomes[request] = 'VALID';
    end if;
  end if;

  counts := json_build_object('outcomes', outcomes, 'windows', window_counts, 'periods', period_counts);
end $$;

-- What has been charged outside requests, so that each is charged once.
create table eco_private.outside_spends (
  owner_id text not null,
  idempotency_key text not null,
  spend jsonb not null,
  created_at timestamptz not null default eco_private.clock(),
  primary key (owner_id, idempotency_key)
);
alter table eco_private.outside_spends enable row level security;

-- Gives take_limits's counts, or null if the key has been used. A refusal leaves the key unused.
create function eco_private.spend_once(owner text, key text, amounts jsonb, windows json, periods json) returns json
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
declare
  taken record;
begin
  insert into eco_private.outside_spends (owner_id, idempotency_key, spend) values (owner, key, amounts) on conflict do nothing;
  if not found then return null; end if;
  taken := eco_private.take_limits(windows, periods, null, '{VALID}');
  if taken.outcomes <> '{VALID}' then
    delete from eco_private.outside_spends where owner_id = owner and idempotency_key = key;
  end if;
  return taken.counts;
end $$;

create or replace function eco_private.counter_at(c public.eco_quota_usage, anchor timestamptz, moment timestamptz)
returns public.eco_quota_usage
language plpgsql immutable set search_path = '' as $$
declare
  written timestamp := c.spent_on + c.spent_time;
  -- The clock may have been set back.
  at timestamp := greatest(moment at time zone 'UTC', written);
begin
  if c.spent_on < at::date then c.day_spent := 0; c.day_credited := 0; end if;
  if written at time zone 'UTC' < eco_private.month_edge(anchor, at at time zone 'UTC', 0) then
    c.month_spent := 0; c.month_credited := 0;
  end if;
  c.spent_on := at::date;
  c.spent_time := at::time;
  return c;
end $$;

create or replace function eco_private.restart_months() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
  since timestamptz := date_bin('1 hour', eco_private.month_edge(new.billing_anchor, eco_private.clock(), 0), 'epoch');
begin
  perform from public.eco_quota_usage where holder = new.eco_id order by lineage_id collate "C" for update;
  update public.eco_quota_usage c set (month_spent, month_credited) = (
    select least(c.month_spent, total), least(c.month_credited, greatest(0, total - c.month_spent)) from (
      select coalesce(sum(amount), 0) as total from public.eco_owner_usage u
      where u.owner_id = c.holder and u.meter = c.meter and u.hour >= since
    ) used
  ) where holder = new.eco_id;
  return null;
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
  update public.eco_api_usage set owner_id = old.eco_id where id = any (array(
    select id from public.eco_api_usage where key_id = old.id and owner_id is null order by "timestamp" for update
  ));
  delete from public.eco_api_key_totals where key_id = old.id;
  if old.test_mode then insert into eco_private.deleted_test_keys values (old.id) on conflict do nothing; end if;
  return null;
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
  anchor timestamptz;
  moment timestamptz;
  limits bigint[];
  reserved bigint;
  change bigint;
  paid bigint;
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
    anchor := demands.anchors[nth];
    if c.credits_expire_at <= moment then c := eco_private.expire_credits(c.lineage_id, moment); end if;
    c := eco_private.counter_at(c, anchor, moment);
    corrected := eco_private.correct_charge(c, anchor, moment, limits, r, reserved, change);
    paid := c.credits - corrected.credits;
    if paid > 0 then perform eco_private.draw_credits(array[c.lineage_id], '{1}', array[paid]); end if;
    perform eco_private.store_counters(
      array[corrected], array[change], array[paid], r.created_at,
      case when r.from_grants is not null then array[eco_private.month_edge(anchor, r.created_at, 0)] end,
      array[timestamptz 'epoch' + (r.terms ->> 'changedAt')::bigint * interval '1 millisecond'],
      case when r.terms -> 'test' = 'true' then array[change] end, case when r.terms -> 'test' = 'true' then array[paid] end
    );
    if paid < 0 then
      perform eco_private.return_credits(r.from_grants -> c.meter, -paid);
      perform eco_private.expire_credits(c.lineage_id, moment);
    end if;
    continue when change < 0;
    perform eco_private.announce_limits(corrected, anchor, limits, null);
    perform eco_private.announce_budgets(corrected, anchor, array[demands.day_budgets[nth], demands.month_budgets[nth]], null);
  end loop;

  update public.eco_request_spend set spend = spend || amounts, settled_at = eco_private.clock()
  where id = request_id returning spend into final;
end $$;

create or replace function eco_private.correct_charge(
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
  if same_day then
    c.day_spent := greatest(0, c.day_spent + change - paid);
    c.day_credited := greatest(0, c.day_credited + paid);
  end if;
  if same_month then
    c.month_spent := greatest(0, c.month_spent + change - paid);
    c.month_credited := greatest(0, c.month_credited + paid);
  end if;
  c.lifetime_spent := greatest(0, c.lifetime_spent + change - paid);
  c.credits := c.credits - paid;
  return c;
end $$;

create or replace function eco_private.admit(
  writer uuid, batch bigint, outcomes text[], guessed json, windows json, periods json, spends json,
  log eco_private.log_entry[], touched text[], out counts json, out fresh json
)
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
declare
  decided text[] := outcomes;
  g eco_private.guesses;
  stale boolean[];
  unused text[];
  taken record;
begin
  if guessed is not null then
    g := json_populate_record(g, guessed);
    select array_agg(k.version is distinct from guess.version order by nth), array_agg(k.unused_id order by nth)
    into stale, unused
    from unnest(g.hashes, g.versions) with ordinality guess (hash, version, nth)
    left join lateral (
      select case when f.unused then f.id end as unused_id,
        encode(sha256((select digest from eco_private.catalogue_facts) || f.bytes), 'base64') as version
      from eco_private.key_facts f where f.hash = guess.hash limit 1
    ) k on true;
    if true = any (stale) then
      for request in 1 .. cardinality(outcomes) loop
        if stale[g.checks[request]] or stale[g.service_checks[request]] then outcomes[request] := 'STALE'; end if;
      end loop;
      fresh := eco_private.read_keys(array(select hash from unnest(g.hashes, stale) s (hash, is_stale) where is_stale));
    end if;
  end if;

  taken := eco_private.take_limits(windows, periods, spends, outcomes);
  outcomes := taken.outcomes;
  counts := taken.counts;

  if log is not null and outcomes <> decided then
    log := array(
      select (
        id, created_at, key_id, owner_id, case when follows then outcomes[request] else outcome end,
        case when follows and outcomes[request] <> outcome then 429 else status_code end,
        method, endpoint, ip, user_agent, duration_ms, cost, metered, null, null
      )::eco_private.log_entry
      from unnest(log) where outcomes[request] <> 'STALE'
    );
  end if;
  if cardinality(log) > 0 then perform eco_private.write_log(log); end if;

  if touched is not null or array_remove(unused, null) <> '{}' then
    perform eco_private.touch_keys(array(
      select id from generate_subscripts(outcomes, 1) request, lateral (values
        (case when outcomes[request] = 'VALID' then coalesce(touched[request], unused[g.checks[request]]) end),
        (case when outcomes[request] <> 'STALE' then unused[g.service_checks[request]] end)
      ) used (id) where id is not null
    ));
  end if;

  insert into eco_private.log_writers as w (id, last_batch, counts) values (writer, batch, admit.counts)
  on conflict (id) do update set last_batch = batch, seen_at = now(), counts = excluded.counts where w.last_batch < batch;
  -- Checked last, which costs a batch that is sent once nothing. The error undoes all of the above.
  if not found then raise 'This batch has been counted already' using errcode = 'NK001'; end if;
end $$;

create or replace function eco_private.impersonal_changes(changes jsonb) returns jsonb
language sql immutable set search_path = '' as $$
  select coalesce(jsonb_object_agg(key, value), '{}') from jsonb_each(changes) where key = any ('{
    all_owners, amount, billing_anchor, budgets, enabled, events, expires_at, grace_seconds, limits, meter, plan, quota,
    rate_limit_per_minute, reason, revoked_keys, role, rotated_from, rotated_to, scopes, status, test_mode,
    total_usage_count, webhook
  }')
$$;

revoke all on function
  eco_private.note_new_anchor, eco_private.month_of, eco_private.draw_credits, eco_private.return_credits,
  eco_private.expire_credits, eco_private.open_grants, eco_private.add_credits, eco_private.owner_usage,
  eco_private.spend_periods, eco_private.fit_and_charge, eco_private.store_counters, eco_private.announce_limits,
  eco_private.announce_budgets, eco_private.set_budgets, eco_private.take_limits, eco_private.spend_once
from public;
grant execute on function
  eco_private.month_of, eco_private.open_grants, eco_private.add_credits, eco_private.owner_usage, eco_private.set_budgets
to eco_app;

insert into eco_private.migrations (version) values ('20261224000900');
