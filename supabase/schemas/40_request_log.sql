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
  -- Set on a row that is added to its key's usage later, and not as it is written. 43_summing_usage.sql says how.
  deferred_cost integer,
  metered boolean,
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
    (select eco_private.is_admin('keys.read', 'keys.write') or eco_private.reads_whole_audit_log())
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
      e.id, e.created_at, e.key_id, e.owner_id, e.outcome, e.status_code, e.method, '[erased]', null, null, e.duration_ms,
      null, null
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

revoke all on function eco_private.add_log_partition, eco_private.drop_log_partitions, eco_private.record_refusals from public;
