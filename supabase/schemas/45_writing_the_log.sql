-- Writing a batch of requests to the log, once.

-- A row of the log, with what it adds to its key's usage. In `admit`, it belongs to one of the batch's requests,
-- and if it `follows`, takes that request's outcome.
create type eco_private.log_entry as (
  id uuid, created_at timestamptz, key_id text, owner_id text, outcome text, status_code smallint, method text,
  endpoint text, ip text, user_agent text, duration_ms real, cost bigint, metered boolean, request integer, follows boolean
);

-- Writes log rows. Those that background work will not sum are added to their keys' usage now.
create function eco_private.write_log(entries eco_private.log_entry[]) returns void
language plpgsql set search_path = '' as $$
declare
  open_from timestamptz;
  open_until timestamptz;
  admitted integer;
  done integer;
begin
  perform pg_advisory_xact_lock_shared(hashtextextended('nexus-keys:usage', 0));
  select closed_until, deferred_until into open_from, open_until from eco_private.usage_progress where only_row;
  with logged as (
    insert into public.eco_request_logs
    select id, created_at, key_id, owner_id, outcome, status_code, method, endpoint, ip, user_agent, duration_ms,
      case when key_id is not null and created_at >= open_from and created_at < open_until then coalesce(cost, 1) end, metered
    from unnest(entries) where outcome = 'VALID' returning key_id is null or deferred_cost is not null as is_done
  )
  select count(*), count(*) filter (where is_done) into admitted, done from logged;
  if done = cardinality(entries) then return; end if;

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
      select (
        id, created_at, key_id, owner_id, outcome, status_code, method, endpoint, ip, user_agent, duration_ms, null, null
      )::public.eco_request_logs from unnest(entries) where outcome <> 'VALID'
    ));
  end if;

  -- date_bin, because date_trunc looks its time zone up for every row. A request's id, because the default would be
  -- drawn for the rows that exist too.
  perform eco_private.add_usage(array(
    select (
      (array_agg(id))[1], key_id, date_bin('1 hour', created_at, 'epoch'),
      count(*) filter (where outcome = 'VALID'), count(*) filter (where outcome <> 'VALID'), min(owner_id collate "C"),
      count(*) filter (where outcome = 'VALID' and metered),
      coalesce(sum(cost - 1) filter (where outcome = 'VALID' and metered is not true), 0)
    )::public.eco_summed_usage from unnest(entries)
    where key_id is not null and (outcome = 'VALID' and created_at >= open_from and created_at < open_until) is not true
    group by key_id, date_bin('1 hour', created_at, 'epoch')
  ));
end $$;

create function eco_private.touch_keys(ids text[]) returns void
language plpgsql set search_path = '' as $$
begin
  -- Never wait for a key that is being edited: its next request brings the time up to date.
  update public.eco_api_keys set last_used_at = now() where id = any (array(
    select id from public.eco_api_keys
    where id = any (ids) and (last_used_at is null or last_used_at < now() - interval '1 minute')
    for no key update skip locked
  ));
end $$;

-- The last batch from each writer, so that a batch sent again after a lost reply is not counted twice.
create table eco_private.log_writers (
  id uuid primary key,
  last_batch bigint not null,
  seen_at timestamptz not null default now(),
  -- What `admit` last answered this writer, for it to fetch should that answer have been lost.
  counts json
) with (fillfactor = 20);
alter table eco_private.log_writers enable row level security;

-- Logs a batch of answered requests, unless this writer has already sent one of that number.
create function eco_private.log_requests(writer uuid, batch bigint, entries eco_private.log_entry[], used_key_ids text[])
returns void
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
begin
  insert into eco_private.log_writers as w (id, last_batch) values (writer, batch)
  on conflict (id) do update set last_batch = batch, seen_at = now() where w.last_batch < batch;
  if not found then return; end if;
  perform eco_private.write_log(entries);
  if cardinality(used_key_ids) > 0 then perform eco_private.touch_keys(used_key_ids); end if;
end $$;

revoke all on function eco_private.write_log, eco_private.touch_keys, eco_private.log_requests from public;
