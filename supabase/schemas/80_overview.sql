-- What the overview reads. Background work sums the log by the hour, so a request does nothing for it.

-- For an owner, or for 'all', one hour's counts as parallel arrays. Of each kind but `outcome` and `duration`, only
-- the 50 largest are kept. Emptying both tables has them made again from the log.
create table eco_private.traffic (
  owner text not null,
  hour timestamptz not null,
  total bigint not null,
  kinds text[] not null,
  names text[] not null,
  counts bigint[] not null,
  primary key (owner, hour)
) with (fillfactor = 80);
create index on eco_private.traffic (hour);
alter table eco_private.traffic enable row level security;

-- A row is dated when its request starts and written when it ends. So there are two passes over the log: one close
-- behind the present, and one far enough behind for `slow` requests.
create table eco_private.traffic_progress (slow boolean primary key, counted_until timestamptz not null);
alter table eco_private.traffic_progress enable row level security;

-- Some keys that were unused when last looked for. An index on the time of last use would slow requests.
create table eco_private.idle_keys (key_id text primary key);
alter table eco_private.idle_keys enable row level security;

-- A path with {id} for each segment that looks like one: a number, perhaps with a word before it or an extension
-- after; a long token with digits or capitals scattered through it; or what the log has hidden.
create function eco_private.endpoint_of(path text) returns text
language plpgsql immutable set search_path = '' as $$
declare
  segments text[] := string_to_array(path, '/');
begin
  for nth in 1 .. cardinality(segments) loop
    continue when segments[nth] ~ '^([a-f]*[g-z_-][a-z_-]*)?$';
    if segments[nth] ~ '^([A-Za-z]+[_-])?\d+(\.[a-z]+)?$' or strpos(segments[nth], '[redacted]') > 0
      or segments[nth] ~ '^[0-9a-f]{8,}$'
      or segments[nth] ~ '^[\w-]{8,}$' and segments[nth] ~ '\d\D+\d|\d{4}'
      or segments[nth] ~ '^[\w-]{16,}$' and (segments[nth] ~ '([A-Z][^A-Z]*){5}' or segments[nth] ~ '\d[A-Za-z]')
    then
      segments[nth] := '{id}';
    end if;
  end loop;
  return array_to_string(segments, '/');
end $$;

-- The counts of one pass over a span of the log, for one owner or for 'all'. A duration is named by its place on a
-- scale whose steps are 10%. Refusals that the log counted without listing are the outcome UNLISTED.
create function eco_private.tally_requests(whose text, since timestamptz, until timestamptz, slow boolean)
returns table (owner text, hour timestamptz, kind text, name text, count bigint)
language plpgsql stable set search_path = '' set plan_cache_mode = force_custom_plan set jit = off as $$
#variable_conflict use_column
begin
  return query
  with logged as (
    select owner_id, date_bin('1 hour', created_at, 'epoch') as hour, key_id, method, endpoint,
      case when outcome = 'VALID' and status_code >= 500 then 'FAILED' else outcome end as outcome,
      case when outcome = 'VALID' then ceil(ln(greatest(duration_ms, 0.01)) / ln(1.1::float8))::integer end as duration
    from public.eco_request_logs
    where created_at >= since and created_at < until and (duration_ms > 15000) = slow and (whose = 'all' or owner_id = whose)
  ), grouped as materialized (
    -- First, so that the rest works on groups and not on rows.
    select owner_id, hour, key_id, method, endpoint, outcome, duration, grouping(key_id) = 0 as by_key, count(*) from logged
    group by owner_id, hour, grouping sets ((outcome, duration), (method, endpoint), (key_id))
  ), paths as materialized (
    select endpoint, eco_private.endpoint_of(endpoint) as shape from (select distinct endpoint from grouped where endpoint is not null) seen
  ), unlisted as (
    select k.eco_id as owner_id, date_bin('1 hour', c.minute, 'epoch') as hour, k.id as key_id, c.count - 100 as count
    from eco_private.refusal_counts c left join public.eco_api_keys k on k.id = c.subject
    where not slow and c.count > 100 and c.minute >= since - interval '1 minute' and c.minute < until - interval '1 minute'
      and (whose = 'all' or k.eco_id = whose)
  )
  select owner_id, hour, kind, name, sum(count)::bigint from (
    select owner_id, hour, kind, name, count from grouped left join paths using (endpoint), lateral (values
      ('outcome', outcome), ('duration', duration::text), ('endpoint', method || ' ' || shape), ('key', key_id),
      ('owner', case when by_key then owner_id end),
      ('session', case when by_key and key_id is null and owner_id is not null then '' end)
    ) facets (kind, name)
    union all
    select owner_id, hour, kind, name, count
    from unlisted, lateral (values ('outcome', 'UNLISTED'), ('key', key_id), ('owner', owner_id)) facets (kind, name)
  ) counted where name is not null group by 1, 2, 3, 4;
end $$;

-- Where a span of the log that begins at `since` must end to hold about `most` rows. Null if it need not.
create function eco_private.end_of_rows(whose text, since timestamptz, most integer) returns timestamptz
language plpgsql stable set search_path = '' set plan_cache_mode = force_custom_plan as $$
begin
  return (
    select created_at from public.eco_request_logs where created_at > since and (whose = 'all' or owner_id = whose)
    order by created_at offset most limit 1
  );
end $$;

-- Takes one pass a step further, and says whether it has more to do. Instances take turns.
create function eco_private.sum_traffic(slow_pass boolean) returns boolean
language plpgsql set search_path = '' set jit = off set work_mem = '32MB' as $$
declare
  goal timestamptz := now() - case when slow_pass then interval '20 minutes' else interval '30 seconds' end;
  since timestamptz;
  until timestamptz;
begin
  if not pg_try_advisory_xact_lock(hashtextextended('nexus-keys:traffic', 0)) then return false; end if;
  select counted_until into since from eco_private.traffic_progress where slow = slow_pass;
  if not found then since := least((select min(created_at) from public.eco_request_logs), goal); end if;
  until := greatest(since, least(goal, eco_private.end_of_rows('all', since, 20000)));

  with fresh as (
    select scope as owner, hour, kind, name, count
    from eco_private.tally_requests('all', since, until, slow_pass), unnest(array['all', owner]) scope
    where scope = 'all' or scope is not null and kind <> 'owner'
  ), merged as (
    select owner, hour, kind, name, sum(count) as count,
      row_number() over (partition by owner, hour, kind order by sum(count) desc, name) as rank
    from (
      select * from fresh
      union all
      select owner, hour, old.* from (select distinct owner, hour from fresh) touched, lateral (
        select * from eco_private.traffic t where t.owner = touched.owner and t.hour = touched.hour limit 1
      ) t (its_owner, its_hour), unnest(kinds, names, counts) old
    ) both_counts group by 1, 2, 3, 4
  )
  insert into eco_private.traffic
  select owner, hour, sum(count) filter (where kind = 'outcome'), array_agg(kind), array_agg(name), array_agg(count)
  from merged where rank <= 50 or kind in ('outcome', 'duration') group by 1, 2
  on conflict (owner, hour) do update
  set total = excluded.total, kinds = excluded.kinds, names = excluded.names, counts = excluded.counts;

  insert into eco_private.traffic_progress values (slow_pass, until) on conflict (slow) do update set counted_until = until;
  return until < goal;
end $$;

-- The sums since an hour, with up to 1,000 rows that are newer than they are. Keys and owners are picked from each
-- hour's largest, and then counted in full.
create function eco_private.read_traffic(whose text, since timestamptz) returns json
language plpgsql stable security definer set search_path = '' set jit = off set work_mem = '32MB' as $$
declare
  summed_until timestamptz := greatest(since, (select counted_until from eco_private.traffic_progress where not slow));
  until timestamptz := least(now(), eco_private.end_of_rows(whose, summed_until, 1000));
begin
  perform eco_private.assert_sees(whose);
  return (
    with newest as (
      select * from eco_private.tally_requests(whose, summed_until, until, false)
    ), counts as (
      select hour, kind, name, count from eco_private.traffic t, unnest(kinds, names, counts) c (kind, name, count)
      where t.owner = whose and hour >= since
      union all
      select hour, kind, name, count from newest where whose = 'all' or kind <> 'owner'
    ), sums as (
      select kind, name, case when kind = 'outcome' then hour end as hour, sum(count) as count from counts group by 1, 2, 3
    ), largest as (
      select * from sums where kind in ('outcome', 'duration')
      union all
      select top.* from unnest('{endpoint, key, owner, session}'::text[]) wanted,
        lateral (select * from sums where kind = wanted order by count desc, name limit 10) top
    )
    select json_build_object('until', until, 'counts', coalesce(json_agg(json_build_object(
      'kind', kind, 'name', name, 'hour', hour, 'count', greatest(count, case
        when kind = 'key' then (select sum(u.count + refused) from public.eco_api_usage u where key_id = l.name and "timestamp" >= since)
        when kind = 'owner' then (select sum(total) from eco_private.traffic t where owner = l.name and t.hour >= since)
          + (select coalesce(sum(n.count), 0) from newest n where n.kind = 'owner' and n.name = l.name)
      end)
    )), '[]')) from largest l
  );
end $$;

-- The owner, or of all owners those whose limits have lately been announced.
create function eco_private.owners_to_watch(whose text) returns setof text
language sql stable security definer set search_path = '' rows 50 as $$
  select eco_private.assert_sees(whose);
  select whose where whose <> 'all'
  union
  (select split_part(counter, ' ', 1) from eco_private.announced_limits where whose = 'all' order by announced_at desc limit 200)
$$;

create function eco_private.idle_key_ids() returns setof text
language sql stable security definer set search_path = '' rows 100 as $$
  select eco_private.assert_sees('all');
  select key_id from eco_private.idle_keys
$$;

revoke all on function
  eco_private.endpoint_of, eco_private.tally_requests, eco_private.end_of_rows, eco_private.sum_traffic,
  eco_private.read_traffic, eco_private.owners_to_watch, eco_private.idle_key_ids
from public;
grant execute on function
  eco_private.endpoint_of, eco_private.read_traffic, eco_private.owners_to_watch, eco_private.idle_key_ids
to eco_app;
