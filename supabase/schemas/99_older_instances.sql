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
-- Grants up to wanted[i] requests to subjects[i]. Subjects must come sorted, so that instances lock alike. Only
-- statements on the table see its row type, and the rest get JSON and text: a connection plans an expression once,
-- and one that reads a row's field fails for good if a migration changes that field's type.
create function eco_private.take_rate_limits(subjects text[], limits integer[], wanted integer[], window_ms integer)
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
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
declare
  entries public.eco_request_logs[] :=
    array(select entry from json_populate_recordset(null::public.eco_request_logs, requests) entry);
  admitted integer;
begin
  insert into eco_private.log_writers as w (id, last_batch) values (writer, batch)
  on conflict (id) do update set last_batch = batch, seen_at = now() where w.last_batch < batch;
  if not found then return; end if;

  insert into public.eco_request_logs select * from unnest(entries) where outcome = 'VALID';
  get diagnostics admitted = row_count;

  if admitted < cardinality(entries) then
    -- A wrong secret names a key without proving it. It goes to that key's log if the key exists.
    entries := array(
      select (
        e.id, e.created_at, case when owner.id is not null then e.key_id end, owner.id, e.outcome,
        e.status_code, e.method, e.endpoint, e.ip, e.user_agent, e.duration_ms
      )::public.eco_request_logs
      from unnest(entries) e, lateral (
        select coalesce(e.owner_id, (select k.eco_id from public.eco_api_keys k where k.id = e.key_id)) as id
        offset 0
      ) owner
    );
    perform eco_private.record_refusals(entries);
  end if;

  -- date_bin, because date_trunc looks its time zone up for every row.
  insert into public.eco_api_usage as u (key_id, "timestamp", count, refused)
  select key_id, date_bin('1 hour', created_at, 'epoch'),
    count(*) filter (where outcome = 'VALID'), count(*) filter (where outcome <> 'VALID')
  from unnest(entries) where key_id is not null group by 1, 2 order by 1, 2
  on conflict (key_id, "timestamp") do update
    set count = u.count + excluded.count, refused = u.refused + excluded.refused;

  insert into public.eco_api_key_totals as t
  select key_id, count(*) from unnest(entries) where outcome = 'VALID' group by 1 order by 1
  on conflict (key_id) do update set count = t.count + excluded.count;

  if cardinality(used_key_ids) > 0 then
    -- Never wait for a key that is being edited: its next request brings the time up to date.
    update public.eco_api_keys set last_used_at = now() where id = any (array(
      select id from public.eco_api_keys
      where id = any (used_key_ids) and (last_used_at is null or last_used_at < now() - interval '1 minute')
      for no key update skip locked
    ));
  end if;
end $$;

revoke all on function
  eco_private.look_up_keys, eco_private.take_rate_limits, eco_private.spend_quotas, eco_private.record_requests
from public;
