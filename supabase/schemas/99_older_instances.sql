-- Functions that only instances of an older release call, so that they keep working during an upgrade.

-- Needed by 3b9b968. read_keys takes its place.
create function eco_private.look_up_keys(hashes text[]) returns json
language plpgsql stable
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
begin
  return json_build_object(
    'now', floor(extract(epoch from clock_timestamp()) * 1000),
    'adminOnlyScopes', array(select name from public.eco_scopes where admin_only),
    'keys', array(
      select row_to_json(found_key) from (
        select
          k.key_hash as hash, k.id, k.seal, k.name, k.scopes, k.status, k.metadata,
          k.test_mode as "testMode", k.allowed_ips as "allowedIps", k.lineage_id as "lineageId",
          k.rate_limit_per_minute as "rateLimit", k.quota_limit as "quotaLimit", k.quota_period as "quotaPeriod",
          floor(extract(epoch from k.expires_at) * 1000) as "expiresAt",
          k.last_used_at is null or k.last_used_at < now() - interval '1 minute' as "lastUseIsStale",
          o.eco_id as "ownerId", o.type as "ownerType", coalesce(u.label, o.label) as "ownerLabel",
          o.user_id as "userId", o.external_id as "externalId", o.is_admin as "ownerIsAdmin",
          o.enabled and o.deleted_at is null and (o.user_id is null or u.label is not null) as "ownerIsActive"
        from public.eco_api_keys k
        cross join lateral (select * from public.eco_identities where eco_id = k.eco_id limit 1) o
        left join lateral (
          select coalesce(nullif(email, ''), id::text) as label from eco_private.active_users where id = o.user_id limit 1
        ) u on true
        where k.key_hash = any (hashes)
      ) found_key
    )
  );
end $$;

-- Needed by 3b9b968. take_windows takes its place.
-- Grants up to wanted[i] requests to subjects[i]. Wanting none only reads.
create function eco_private.take_rate_limits(subjects text[], limits integer[], wanted integer[], window_ms integer)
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

-- Needed by 3b9b968. spend_periods takes its place.
-- Spends each cost whole or not at all, in order. Subjects must come sorted.
create function eco_private.spend_quotas(subjects text[], limits bigint[], periods text[], costs bigint[])
returns table (granted boolean, remaining float8, now float8)
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
declare
  q public.eco_quota_usage;
  moment timestamptz;
  today date;
  spent bigint;
begin
  for i in 1 .. cardinality(subjects) loop
    while q.lineage_id is distinct from subjects[i] loop
      select * into q from public.eco_quota_usage where lineage_id = subjects[i] for update;
      if not found then
        insert into public.eco_quota_usage (lineage_id) values (subjects[i]) on conflict do nothing;
      end if;
    end loop;

    moment := clock_timestamp();
    today := greatest((moment at time zone 'UTC')::date, q.spent_on);
    spent := eco_private.quota_spent(q, periods[i], today);
    granted := spent + costs[i] <= limits[i] or costs[i] = 0;
    if granted then
      spent := spent + costs[i];
      q.day_spent := eco_private.quota_spent(q, 'day', today) + costs[i];
      q.month_spent := eco_private.quota_spent(q, 'month', today) + costs[i];
      q.lifetime_spent := q.lifetime_spent + costs[i];
      q.spent_on := today;
    end if;
    remaining := greatest(0, limits[i] - spent);
    if remaining = 0 or not granted then
      q.exhausted := concat_ws(' ', limits[i], periods[i],
        to_char(today, case periods[i] when 'day' then 'YYYY-MM-DD' when 'month' then 'YYYY-MM' end));
    end if;
    now := floor(date_part('epoch', moment) * 1000);
    return next;

    if subjects[i + 1] is distinct from subjects[i] then
      update public.eco_quota_usage
        set spent_on = q.spent_on, day_spent = q.day_spent, month_spent = q.month_spent,
          lifetime_spent = q.lifetime_spent, exhausted = q.exhausted
        where lineage_id = q.lineage_id and (lifetime_spent, exhausted) is distinct from (q.lifetime_spent, q.exhausted);
    end if;
  end loop;
end $$;

-- Needed by 3b9b968. log_requests takes its place.
create function eco_private.record_requests(writer uuid, batch bigint, requests json, used_key_ids text[])
returns void
language plpgsql set search_path = '' as $$
begin
  perform eco_private.log_requests(
    writer, batch, array(select entry from json_populate_recordset(null::eco_private.log_entry, requests) entry), used_key_ids
  );
end $$;

revoke all on function
  eco_private.look_up_keys, eco_private.take_rate_limits, eco_private.spend_quotas, eco_private.record_requests
from public;
