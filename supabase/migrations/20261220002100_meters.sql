-- What owners and keys have spent, their credits, and the usage to bill from.
--
-- Whatever takes several of these locks takes them in this order, and each kind by name: a request's spend,
-- windows, counters, hourly key usage, key totals. An owner's usage and ledger are written under its counter's lock.

-- The clock of periods, in a function so that tests can make months pass.
create function eco_private.clock() returns timestamptz
language plpgsql set search_path = '' as $$ begin return clock_timestamp(); end $$;

-- The start of the month that is `ahead` of the one around a moment. Adding months to the anchor itself, rather than
-- to the last edge, is what brings the 31st back after February. With no anchor, months are the calendar's.
create function eco_private.month_edge(anchor timestamptz, moment timestamptz, ahead integer) returns timestamptz
language plpgsql immutable set search_path = '' as $$
declare
  since timestamp := coalesce(anchor, 'epoch') at time zone 'UTC';
  at timestamp := moment at time zone 'UTC';
  months integer := (date_part('year', at) - date_part('year', since)) * 12 + date_part('month', at) - date_part('month', since);
begin
  if since + make_interval(months => months) > at then months := months - 1; end if;
  return (since + make_interval(months => months + ahead)) at time zone 'UTC';
end $$;

-- A window on tokens can hold more than an integer does.
alter table eco_private.rate_windows alter column counts type bigint[], alter column used type bigint;

-- This table now holds every counter of periods. `lineage_id` is a counter's name: that of a key's quota is the id
-- of its lineage, as instances of the last release expect, and any other's is `<holder> <meter>`.
alter table public.eco_quota_usage
  -- An owner or a lineage.
  add column holder text,
  add column meter text,
  -- With spent_on, when it was last written, in UTC.
  add column spent_time time not null default '00:00',
  -- An owner's balance. In this row, so that one lock covers all that can pay for a request.
  add column credits bigint not null default 0 check (credits between 0 and 9007199254740991);
create index on public.eco_quota_usage (holder) where holder is not null;

alter policy "Whoever sees a key can read its quota" on public.eco_quota_usage
  using (
    holder in (select eco_private.visible_owner_ids())
    or (select eco_private.is_admin('keys.read', 'keys.write'))
    or (
      select true from public.eco_api_keys k
      where k.lineage_id = coalesce(eco_quota_usage.holder, eco_quota_usage.lineage_id) limit 1
    )
  );

-- A counter as of a moment: a day or month that has ended is at zero. Periods reset by being read so, with no job.
create function eco_private.counter_at(c public.eco_quota_usage, anchor timestamptz, moment timestamptz)
returns public.eco_quota_usage
language plpgsql immutable set search_path = '' as $$
declare
  written timestamp := c.spent_on + c.spent_time;
  -- The clock may have been set back.
  at timestamp := greatest(moment at time zone 'UTC', written);
begin
  if c.spent_on < at::date then c.day_spent := 0; end if;
  if written at time zone 'UTC' < eco_private.month_edge(anchor, at at time zone 'UTC', 0) then c.month_spent := 0; end if;
  c.spent_on := at::date;
  c.spent_time := at::time;
  return c;
end $$;

-- Makes a counter if there is none, and locks it.
create function eco_private.open_counter(name text) returns public.eco_quota_usage
language plpgsql set search_path = '' as $$
declare
  c public.eco_quota_usage;
  named_meter text := nullif(split_part(name, ' ', 2), '');
begin
  loop
    select * into c from public.eco_quota_usage where lineage_id = name for update;
    if found then return c; end if;
    insert into public.eco_quota_usage (lineage_id, holder, meter)
    values (name, case when named_meter is not null then split_part(name, ' ', 1) end, named_meter) on conflict do nothing;
  end loop;
end $$;

-- What was charged as requests were admitted, and as they were settled. It has no foreign key and no retention.
create table public.eco_owner_usage (
  owner_id text not null,
  meter text not null,
  hour timestamptz not null,
  amount bigint not null,
  primary key (owner_id, meter, hour)
) with (fillfactor = 70);

-- The requests of an owner with no plan or limits are charged to no counter, which would be one more row for all
-- its keys to lock. Their usage is read from here instead: those that are not `metered`.
alter table public.eco_api_usage
  -- Null in the rows of earlier releases, until their key is deleted.
  add column owner_id text,
  add column metered bigint not null default 0,
  -- What those requests cost beyond 1 each.
  add column extra_cost bigint not null default 0;
create index on public.eco_api_usage (owner_id, "timestamp") where owner_id is not null;

create function eco_private.owner_usage(owner text, wanted text, since timestamptz, until timestamptz)
returns table (hour timestamptz, amount bigint)
language sql stable security definer set search_path = '' as $$
  select * from (
    select hour, amount from public.eco_owner_usage where owner_id = owner and meter = wanted
    union all
    select "timestamp", count - metered + case wanted when 'cost' then extra_cost else 0 end from (
      select * from public.eco_api_usage where owner_id = owner
      union all
      select u.* from public.eco_api_keys k join public.eco_api_usage u on u.key_id = k.id
      where k.eco_id = owner and u.owner_id is null
    ) of_keys where wanted in ('requests', 'cost')
  ) usage
  where hour >= since and hour < until
    and (select eco_private.is_admin('keys.read') or owner in (select eco_private.visible_owner_ids()))
$$;

-- A deleted key's counters go with it. Its hourly usage stays for its owner, and no longer shows under any key.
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
  return null;
end $$;

-- A month that now starts later than it did must not hold what was spent before that, to the hour.
create function eco_private.restart_months() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
  since timestamptz := date_bin('1 hour', eco_private.month_edge(new.billing_anchor, eco_private.clock(), 0), 'epoch');
begin
  perform from public.eco_quota_usage where holder = new.eco_id order by lineage_id collate "C" for update;
  update public.eco_quota_usage c set month_spent = least(c.month_spent, (
    select coalesce(sum(amount), 0) from public.eco_owner_usage u
    where u.owner_id = c.holder and u.meter = c.meter and u.hour >= since
  )) where holder = new.eco_id;
  return null;
end $$;

create trigger restart_months after update of billing_anchor on public.eco_identities
  for each row when (new.billing_anchor is distinct from old.billing_anchor) execute function eco_private.restart_months();

-- For each owner and meter, the amounts sum to the balance.
create table public.eco_credit_entries (
  id uuid primary key default gen_random_uuid(),
  owner_id text not null,
  meter text not null,
  amount bigint not null,
  created_at timestamptz not null default clock_timestamp(),
  -- An admin's entry has these. It may have asked to take more than there was.
  idempotency_key text,
  requested bigint,
  created_by text,
  -- What requests spent has one entry an hour, which grows until the hour is over.
  hour timestamptz,
  unique (owner_id, idempotency_key),
  unique (owner_id, meter, hour),
  check ((hour is null) <> (idempotency_key is null))
);
create index on public.eco_credit_entries (owner_id, created_at desc, id desc);

-- Adds an entry and changes the balance, unless the key has been used. Says whether it did.
create function eco_private.add_credits(owner text, to_meter text, wanted bigint, key text, actor text) returns boolean
language plpgsql security definer set search_path = '' as $$
declare
  c public.eco_quota_usage;
  change bigint;
begin
  if not eco_private.is_admin('keys.write') then
    raise insufficient_privilege using message = 'Only an admin can change credits';
  end if;
  c := eco_private.open_counter(owner || ' ' || to_meter);
  change := greatest(wanted, -c.credits);
  insert into public.eco_credit_entries (owner_id, meter, amount, idempotency_key, requested, created_by)
  values (owner, to_meter, change, key, wanted, actor) on conflict (owner_id, idempotency_key) do nothing;
  if not found then return false; end if;
  update public.eco_quota_usage set credits = credits + change where lineage_id = c.lineage_id;
  return true;
end $$;

-- A request's `spend`: what it was charged on admission, and once it is settled, the true amounts.
create table public.eco_request_spend (
  id uuid primary key,
  owner_id text not null,
  created_at timestamptz not null,
  spend jsonb not null,
  -- How much of each amount credits paid.
  from_credits jsonb not null,
  -- The limits under which it was admitted, which are those that it is settled by.
  terms jsonb not null,
  settled_at timestamptz
);
create index on public.eco_request_spend (created_at);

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

alter table public.eco_owner_usage enable row level security;
alter table public.eco_credit_entries enable row level security;
alter table public.eco_request_spend enable row level security;
alter table eco_private.announced_limits enable row level security;
revoke all on public.eco_owner_usage, public.eco_credit_entries, public.eco_request_spend
  from public, anon, authenticated, service_role;
grant select on public.eco_owner_usage, public.eco_credit_entries to eco_app;
grant select (id, spend) on public.eco_request_spend to eco_app;

create policy "Whoever sees an owner's keys can read its usage" on public.eco_owner_usage
  for select to eco_app
  using ((select eco_private.is_admin('keys.read')) or owner_id in (select eco_private.visible_owner_ids()));
create policy "Whoever sees an owner's keys can read its ledger" on public.eco_credit_entries
  for select to eco_app
  using ((select eco_private.is_admin('keys.read', 'keys.write')) or owner_id in (select eco_private.visible_owner_ids()));
create policy "Whoever sees an owner's keys can read what its requests spent" on public.eco_request_spend
  for select to eco_app
  using ((select eco_private.is_admin('keys.read')) or owner_id in (select eco_private.visible_owner_ids()));

revoke all on function
  eco_private.clock, eco_private.month_edge, eco_private.counter_at, eco_private.open_counter, eco_private.owner_usage,
  eco_private.restart_months, eco_private.add_credits
from public;
grant execute on function
  eco_private.clock, eco_private.month_edge, eco_private.counter_at, eco_private.owner_usage, eco_private.add_credits
to eco_app;

insert into eco_private.migrations (version) values ('20261220002100');
