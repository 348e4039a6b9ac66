-- A person's session in place of a key. Its row in the log has an owner and no key.

-- What a verdict depends on of an owner, whether the request has a key or a session.
create view eco_private.owner_facts with (security_invoker) as
select
  o.eco_id as "ownerId", o.type as "ownerType", coalesce(u.label, o.label) as "ownerLabel",
  o.user_id as "userId", o.external_id as "externalId", o.is_admin as "ownerIsAdmin",
  o.enabled and o.deleted_at is null and (o.user_id is null or u.label is not null) as "ownerIsActive",
  o.limits as "ownerLimits", floor(extract(epoch from o.billing_anchor) * 1000) as anchor,
  p.name as plan, p.limits as "planLimits", p.scopes as "planScopes"
from public.eco_identities o
left join lateral (
  select coalesce(nullif(email, ''), id::text) as label from eco_private.active_users where id = o.user_id limit 1
) u on true
left join lateral (
  select name, limits, scopes from public.eco_plans
  where name = coalesce(o.plan, case when o.type <> 'system' then (select name from public.eco_plans where is_default) end)
  limit 1
) p on true;

-- All that a verdict depends on, but for the scope catalogue. A key's version is a hash of exactly this, so no
-- way of changing it, the passing of time included, can fail to change the version. `bytes` are
-- the same facts, in a form that is several times cheaper to make.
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

-- The facts for a session. Volatile, so that it sees an owner that its own argument has just made.
create function eco_private.read_owner(id text) returns json
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
begin
  return (
    select json_build_object(
      'owner', o, 'catalogue', (select facts from eco_private.catalogue_facts),
      'ordinaryScopes', array(select name from public.eco_scopes where not admin_only order by name)
    ) from eco_private.owner_facts o where "ownerId" = read_owner.id
  );
end $$;
revoke all on function eco_private.read_owner from public;

create or replace function eco_private.tally_requests(whose text, since timestamptz, until timestamptz, slow boolean)
returns table (owner text, hour timestamptz, kind text, name text, count bigint)
language plpgsql stable set search_path = '' set plan_cache_mode = force_custom_plan set jit = off as $$
#variable_conflict use_column
begin
  return query
  with logged as (
    select owner_id, date_bin('1 hour', created_at, 'epoch') as hour, key_id, outcome, status_code, method, endpoint, duration_ms
    from public.eco_request_logs
    where created_at >= since and created_at < until and (duration_ms > 15000) = slow and (whose = 'all' or owner_id = whose)
  ), paths as materialized (
    select endpoint, eco_private.endpoint_of(endpoint) as shape from (select distinct endpoint from logged) seen
  ), unlisted as (
    select k.eco_id as owner_id, date_bin('1 hour', c.minute, 'epoch') as hour, k.id as key_id, c.count - 100 as count
    from eco_private.refusal_counts c left join public.eco_api_keys k on k.id = c.subject
    where not slow and c.count > 100 and c.minute >= since - interval '1 minute' and c.minute < until - interval '1 minute'
      and (whose = 'all' or k.eco_id = whose)
  )
  select owner_id, hour, kind, name, sum(count)::bigint from (
    select owner_id, hour, kind, name, 1 as count from logged join paths using (endpoint), lateral (values
      ('outcome', case when outcome = 'VALID' and status_code >= 500 then 'FAILED' else outcome end),
      ('duration', case when outcome = 'VALID' then ceil(ln(greatest(duration_ms, 0.01)) / ln(1.1::float8))::integer::text end),
      ('endpoint', method || ' ' || shape), ('key', key_id), ('owner', owner_id),
      ('session', case when key_id is null and owner_id is not null then '' end)
    ) facets (kind, name)
    union all
    select owner_id, hour, kind, name, count
    from unlisted, lateral (values ('outcome', 'UNLISTED'), ('key', key_id), ('owner', owner_id)) facets (kind, name)
  ) counted where name is not null group by 1, 2, 3, 4;
end $$;

create or replace function eco_private.read_traffic(whose text, since timestamptz) returns json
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

create or replace function eco_private.write_log(entries eco_private.log_entry[]) returns void
language plpgsql set search_path = '' as $$
declare
  admitted integer;
begin
  insert into public.eco_request_logs
  select id, created_at, key_id, owner_id, outcome, status_code, method, endpoint, ip, user_agent, duration_ms
  from unnest(entries) where outcome = 'VALID';
  get diagnostics admitted = row_count;

  if admitted < cardinality(entries) then
    -- A wrong secret names a key without proving it. It goes to that key's log if the key exists.
    entries := array(
      select (
        e.id, e.created_at, case when owner.id is not null then e.key_id end, owner.id, e.outcome, e.status_code,
        e.method, e.endpoint, e.ip, e.user_agent, e.duration_ms, e.cost, e.metered, null, null
      )::eco_private.log_entry
      from unnest(entries) e, lateral (
        select coalesce(e.owner_id, (select k.eco_id from public.eco_api_keys k where k.id = e.key_id)) as id
        offset 0
      ) owner
    );
    perform eco_private.record_refusals(array(
      select (id, created_at, key_id, owner_id, outcome, status_code, method, endpoint, ip, user_agent, duration_ms)::public.eco_request_logs
      from unnest(entries) where outcome <> 'VALID'
    ));
  end if;

  -- date_bin, because date_trunc looks its time zone up for every row. A request's id, because the default would be
  -- drawn for the rows that exist too.
  insert into public.eco_api_usage as u (id, key_id, "timestamp", owner_id, count, refused, metered, extra_cost)
  select (array_agg(id))[1], key_id, date_bin('1 hour', created_at, 'epoch'), min(owner_id collate "C"),
    count(*) filter (where outcome = 'VALID'), count(*) filter (where outcome <> 'VALID'),
    count(*) filter (where outcome = 'VALID' and metered),
    coalesce(sum(cost - 1) filter (where outcome = 'VALID' and metered is not true), 0)
  from unnest(entries) where key_id is not null group by 2, 3 order by 2, 3
  on conflict (key_id, "timestamp") do update
  set count = u.count + excluded.count, refused = u.refused + excluded.refused,
    metered = u.metered + excluded.metered, extra_cost = u.extra_cost + excluded.extra_cost;

  insert into public.eco_api_key_totals as t
  select key_id, count(*) from unnest(entries) where outcome = 'VALID' and key_id is not null group by 1 order by 1
  on conflict (key_id) do update set count = t.count + excluded.count;
end $$;

insert into eco_private.migrations (version) values ('20261224000600');
