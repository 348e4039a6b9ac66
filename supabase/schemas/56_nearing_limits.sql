-- Telling webhooks that a limit or budget is near or reached.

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

revoke all on function eco_private.announce_limits, eco_private.announce_budgets from public;
