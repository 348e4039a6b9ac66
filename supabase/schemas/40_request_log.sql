-- The log of requests, and the counts of refusals.

-- No foreign key, here or on the counts: recording must not lock a key's row, nor fail because the key was deleted
-- while its request ran.
create table public.eco_request_logs (
  id uuid not null default gen_random_uuid(),
  created_at timestamptz not null,
  key_id text,
  owner_id text,
  outcome text not null,
  status_code smallint not null,
  method text not null,
  endpoint text not null,
  ip text,
  user_agent text,
  duration_ms real not null,
  primary key (created_at, id)
) partition by range (created_at);
create index on public.eco_request_logs (key_id, created_at, id);
create index on public.eco_request_logs (owner_id, created_at, id);
create index on public.eco_request_logs (key_id, created_at, id) where outcome <> 'VALID';
create index on public.eco_request_logs (owner_id, created_at, id) where outcome <> 'VALID';
create index on public.eco_request_logs (created_at, id) where outcome <> 'VALID';
create index on public.eco_request_logs (key_id, outcome, created_at, id) where outcome <> 'VALID';

alter table public.eco_request_logs enable row level security;
revoke all on public.eco_request_logs from public, anon, authenticated, service_role;
grant select on public.eco_request_logs to eco_app;

create policy "Whoever sees an owner's keys, and auditors, can read their requests" on public.eco_request_logs
  for select to eco_app
  using (
    (select eco_private.is_admin('keys.read') or eco_private.reads_whole_audit_log())
    or owner_id in (select eco_private.visible_owner_ids())
  );

-- Catches rows for which no day's partition exists. Partitions stay out of the schema that the Data API serves.
create table eco_private.request_logs_default partition of public.eco_request_logs default;
alter table eco_private.request_logs_default enable row level security;

-- One partition for each UTC day, so that retention is a DROP TABLE. Background work adds and drops them.
-- Both functions give up on a lock quickly: requests would queue behind it, and the next run tries again.
create function eco_private.add_log_partition(day date) returns void
language plpgsql set search_path = '' set lock_timeout = '250ms' as $$
declare
  partition text := format('eco_private.%I', to_char(day, '"request_logs_"YYYYMMDD'));
  first_moment timestamptz := day::timestamp at time zone 'UTC';
  next_day timestamptz := (day + 1)::timestamp at time zone 'UTC';
begin
  perform pg_advisory_xact_lock(hashtextextended('nexus-keys:log partitions', 0));
  -- A day that began without its partition stays in the default one. Moving its rows would stall logging.
  if to_regclass(partition) is not null or exists (
    select from eco_private.request_logs_default where created_at >= first_moment and created_at < next_day
  ) then
    return;
  end if;
  -- Made apart and then attached, which, unlike PARTITION OF, lets the other partitions take rows meanwhile.
  execute format('create table %s (like public.eco_request_logs including defaults)', partition);
  execute format('alter table %s enable row level security', partition);
  execute format(
    'alter table public.eco_request_logs attach partition %s for values from (%L) to (%L)',
    partition, first_moment, next_day
  );
end $$;

create function eco_private.drop_log_partitions(before timestamptz) returns void
language plpgsql set search_path = '' set lock_timeout = '250ms' as $$
declare
  partition regclass;
begin
  perform pg_advisory_xact_lock(hashtextextended('nexus-keys:log partitions', 0));
  for partition in
    select inhrelid from pg_inherits
    where inhparent = 'public.eco_request_logs'::regclass
      and substring(inhrelid::regclass::text from '_(\d{8})$') < to_char(before at time zone 'UTC', 'YYYYMMDD')
  loop
    execute format('drop table %s', partition);
  end loop;
end $$;

-- Refusals a minute, for a key or else an address. Past the first 100 this count is their only trace.
create table eco_private.refusal_counts (
  minute timestamptz not null,
  subject text not null,
  count integer not null,
  auth_failures integer not null,
  primary key (minute, subject)
);
create index on eco_private.refusal_counts (minute) where subject like 'eco\_%';
alter table eco_private.refusal_counts enable row level security;

-- Failed authentications (401 and 403) by address, floods included.
create table public.eco_failure_sources (
  hour timestamptz not null,
  ip text not null,
  count bigint not null,
  last_seen_at timestamptz not null,
  primary key (hour, ip)
);

alter table public.eco_failure_sources enable row level security;
revoke all on public.eco_failure_sources from public, anon, authenticated, service_role;
grant select on public.eco_failure_sources to eco_app;

create policy "Auditors can read where failures come from" on public.eco_failure_sources
  for select to eco_app
  using ((select eco_private.reads_whole_audit_log()));

-- Counts refusals, and lists the first 100 a minute. A client that still sends an erased owner's key must not put its
-- address back in the log.
create function eco_private.record_refusals(entries public.eco_request_logs[]) returns void
language plpgsql set search_path = '' as $$
begin
  entries := array(
    select case when (select erased_at from public.eco_identities where eco_id = e.owner_id) is null then e else (
      e.id, e.created_at, e.key_id, e.owner_id, e.outcome, e.status_code, e.method, '[erased]', null, null, e.duration_ms
    )::public.eco_request_logs end
    from unnest(entries) e where e.outcome <> 'VALID'
  );

  with refusal as (
    select entry, minute, subject, row_number() over (partition by minute, subject order by entry.created_at desc) as nth_last
    from unnest(entries) entry,
      date_trunc('minute', entry.created_at) minute,
      coalesce(entry.key_id, entry.ip, 'unknown') subject
  ), counted as (
    insert into eco_private.refusal_counts as c
    select minute, subject, count(*), count(*) filter (where (entry).status_code in (401, 403))
    from refusal group by 1, 2 order by 1, 2
    on conflict (minute, subject) do update
      set count = c.count + excluded.count, auth_failures = c.auth_failures + excluded.auth_failures
    returning c.minute, c.subject, c.count
  )
  insert into public.eco_request_logs
  select (r.entry).* from refusal r join counted c on c.minute = r.minute and c.subject = r.subject
  where c.count - r.nth_last < 100;

  insert into public.eco_failure_sources as s
  select date_trunc('hour', created_at, 'UTC'), coalesce(ip, 'unknown'), count(*), max(created_at)
  from unnest(entries) where status_code in (401, 403)
  group by 1, 2 order by 1, 2
  on conflict (hour, ip) do update
    set count = s.count + excluded.count, last_seen_at = greatest(s.last_seen_at, excluded.last_seen_at);
end $$;

-- A row of the log, with what it adds to its key's usage. In `admit`, it belongs to one of the batch's requests,
-- and if it `follows`, takes that request's outcome.
create type eco_private.log_entry as (
  id uuid, created_at timestamptz, key_id text, owner_id text, outcome text, status_code smallint, method text,
  endpoint text, ip text, user_agent text, duration_ms real, cost bigint, metered boolean, request integer, follows boolean
);

-- Writes log rows and their counters together. Rows are locked table by table, each in key order.
create function eco_private.write_log(entries eco_private.log_entry[]) returns void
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

revoke all on function
  eco_private.add_log_partition, eco_private.drop_log_partitions, eco_private.record_refusals, eco_private.write_log,
  eco_private.touch_keys, eco_private.log_requests
from public;
