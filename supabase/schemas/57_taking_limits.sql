-- Taking from windows and periods together, for requests and for work outside any.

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

revoke all on function eco_private.take_limits, eco_private.spend_once from public;
