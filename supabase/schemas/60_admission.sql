-- One statement that confirms a process's cached facts, counts their requests, and logs them.

-- What a verdict depends on of an owner, whether the request has a key or a session.
create view eco_private.owner_facts with (security_invoker) as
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

-- All that a verdict depends on, but for the scope catalogue. A key's version is a hash of exactly this, so no
-- way of changing it, the passing of time included, can fail to change the version. `bytes` are
-- the same facts, in a form that is several times cheaper to make.
create view eco_private.key_facts with (security_invoker) as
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
    coalesce(k.expires_at <= statement_timestamp(), false) as expired, o.*,
    k.acting_user as "actingUser", k.acting_aal as "actingAal", k.acting_seal as "actingSeal"
) facts;

-- The part of the scope catalogue that a verdict depends on.
create view eco_private.catalogue_facts with (security_invoker) as
select facts, sha256(convert_to(facts::text, 'UTF8')) as digest from (
  select json_build_object(
    'adminOnly', coalesce(array_agg(name) filter (where admin_only), '{}'),
    'roles', coalesce(json_object_agg(name, includes) filter (where includes <> '{}'), '{}')
  ) as facts
  from (
    select name, description, admin_only, includes from public.eco_scopes where admin_only or includes <> '{}' order by name
  ) scopes
) catalogue;

-- Leaves out the facts of a key whose version is among those `known`.
-- The planner settings keep the cached plan on the indexes even if it was made while the tables were tiny.
create function eco_private.read_keys(hashes text[], known text[] default '{}') returns json
language plpgsql stable
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
begin
  return (
    select json_build_object('catalogue', c.facts, 'keys', array(
      select json_build_array(hash, version, unused, case when version <> all (known) then k.facts end)
      from eco_private.key_facts k, lateral (select encode(sha256(c.digest || k.bytes), 'base64') as version offset 0) v
      where hash = any (hashes)
    )) from (select * from eco_private.catalogue_facts offset 0) c
  );
end $$;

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

-- A request may rest on copies of two keys: its own, and that of a service which asks about it. `checks` and
-- `service_checks` give, for each request, the place of each in `hashes` and `versions`, or null.
create type eco_private.guesses as (hashes text[], versions text[], checks integer[], service_checks integer[]);

-- In order, it confirms the copies, takes from the limits, logs, marks keys as used, and remembers its answer.
-- `outcomes` are the process's own verdicts. One that rests on a copy that is out of date becomes STALE: nothing is
-- counted or logged for it, and `fresh` has the facts. Any part of a batch may be null.
create function eco_private.admit(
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

revoke all on function eco_private.read_keys, eco_private.admit from public;
