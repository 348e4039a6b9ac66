-- The request log and its counters. None has a foreign key: recording must not lock a key's row, nor fail
-- because the key was deleted while its request ran.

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

-- Catches rows for which no day's partition exists. Partitions stay out of the schema that the Data API serves.
create table eco_private.request_logs_default partition of public.eco_request_logs default;

create table public.eco_api_usage (
  id uuid not null default gen_random_uuid() primary key,
  key_id text not null,
  "timestamp" timestamptz not null,
  count bigint not null default 0,
  refused bigint not null default 0
) with (fillfactor = 70);
create unique index on public.eco_api_usage (key_id, "timestamp" desc);

create table public.eco_api_key_totals (
  key_id text primary key,
  count bigint not null
) with (fillfactor = 50);

-- Refusals a minute, for a key or else an address. Past the first 100 this count is their only trace.
create table eco_private.refusal_counts (
  minute timestamptz not null,
  subject text not null,
  count integer not null,
  auth_failures integer not null,
  primary key (minute, subject)
);

-- Failed authentications (401 and 403) by address, floods included.
create table public.eco_failure_sources (
  hour timestamptz not null,
  ip text not null,
  count bigint not null,
  last_seen_at timestamptz not null,
  primary key (hour, ip)
);

-- The last batch from each writer, so that a batch sent again after a lost reply is not counted twice.
create table eco_private.log_writers (
  id uuid primary key,
  last_batch bigint not null,
  seen_at timestamptz not null default now()
) with (fillfactor = 20);

create function eco_private.record_refusals(entries public.eco_request_logs[]) returns void
language plpgsql set search_path = '' as $$
begin
  with refusal as (
    select entry, minute, subject, row_number() over (partition by minute, subject order by entry.created_at desc) as nth_last
    from unnest(entries) entry,
      date_trunc('minute', entry.created_at) minute,
      coalesce(entry.key_id, entry.ip, 'unknown') subject
    where entry.outcome <> 'VALID'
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
  from unnest(entries) where outcome <> 'VALID' and status_code in (401, 403)
  group by 1, 2 order by 1, 2
  on conflict (hour, ip) do update
    set count = s.count + excluded.count, last_seen_at = greatest(s.last_seen_at, excluded.last_seen_at);
end $$;

-- Writes a batch's log rows and counters together. Rows are locked table by table, each in key order.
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

-- A deleted key's counters go with it. Its log rows are part of the audit trail and wait for retention.
create function eco_private.forget_key_usage() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  delete from public.eco_api_usage where key_id = old.id;
  delete from public.eco_api_key_totals where key_id = old.id;
  delete from public.eco_quota_usage where lineage_id = old.lineage_id
    and not exists (select from public.eco_api_keys where lineage_id = old.lineage_id);
  return null;
end $$;

create trigger forget_key_usage after delete on public.eco_api_keys
  for each row execute function eco_private.forget_key_usage();

alter table public.eco_request_logs enable row level security;
alter table public.eco_api_usage enable row level security;
alter table public.eco_api_key_totals enable row level security;
alter table public.eco_failure_sources enable row level security;
alter table eco_private.request_logs_default enable row level security;
alter table eco_private.refusal_counts enable row level security;
alter table eco_private.log_writers enable row level security;
revoke all on public.eco_request_logs, public.eco_api_usage, public.eco_api_key_totals, public.eco_failure_sources
  from public, anon, authenticated, service_role;
grant select on public.eco_request_logs, public.eco_api_usage, public.eco_api_key_totals, public.eco_failure_sources
  to eco_app;

create policy "Whoever sees an owner's keys, and auditors, can read their requests" on public.eco_request_logs
  for select to eco_app
  using (
    (select eco_private.is_admin('keys.read') or eco_private.reads_whole_audit_log())
    or owner_id in (select eco_private.visible_owner_ids())
  );

-- Scalar subqueries: given EXISTS, the planner may hash every visible key instead of probing for one.
create policy "Whoever sees a key can read its usage" on public.eco_api_usage
  for select to eco_app
  using ((select true from public.eco_api_keys k where k.id = key_id));

create policy "Whoever sees a key can read its total" on public.eco_api_key_totals
  for select to eco_app
  using ((select true from public.eco_api_keys k where k.id = key_id));

create policy "Auditors can read where failures come from" on public.eco_failure_sources
  for select to eco_app
  using ((select eco_private.reads_whole_audit_log()));

revoke all on all functions in schema eco_private from public;

insert into eco_private.migrations (version) values ('20261220000400');
