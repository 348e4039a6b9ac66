-- Two counters for each request would cost as much as its row. So while background work runs, an admitted request only
-- writes that row, the rows are summed in bulk, and a reader adds those that are not summed yet.

-- Rows from before `summed_until` are in the sums. A new row is deferred only if it is dated from `closed_until` up to
-- `deferred_until`. So if background work stops, or never runs, requests count themselves and reading stays quick.
create table eco_private.usage_progress (
  only_row boolean primary key default true check (only_row),
  summed_until timestamptz not null,
  closed_until timestamptz not null,
  deferred_until timestamptz not null
);
alter table eco_private.usage_progress enable row level security;
grant select on eco_private.usage_progress to eco_app;
create policy "It says nothing of any owner" on eco_private.usage_progress for select to eco_app using (true);

create view eco_private.unsummed_requests with (security_invoker) as
select id, key_id, owner_id, created_at, date_bin('1 hour', created_at, 'epoch') as hour, metered,
  case when metered then 0 else deferred_cost - 1 end as extra_cost
from public.eco_request_logs
where deferred_cost is not null and created_at >= (select summed_until from eco_private.usage_progress)
  and created_at < (select deferred_until from eco_private.usage_progress);
grant select on eco_private.unsummed_requests to eco_app;

-- A key and hour may have two rows. These views have the names that 4e9d96f reads, and show what the tables would.
create view public.eco_api_usage with (security_invoker) as
select * from public.eco_summed_usage
union all
select null, key_id, hour, count(*), 0, owner_id, count(*) filter (where metered), sum(extra_cost)
from eco_private.unsummed_requests group by key_id, hour, owner_id
having not row_security_active('public.eco_summed_usage') or (select true from public.eco_api_keys k where k.id = key_id);

create view public.eco_api_key_totals with (security_invoker) as
select key_id, sum(count)::bigint as count from (
  select key_id, count from public.eco_summed_totals union all select key_id, 1 from eco_private.unsummed_requests
) parts group by key_id having (select true from public.eco_api_keys k where k.id = key_id);

revoke all on public.eco_api_usage, public.eco_api_key_totals from public, anon, authenticated, service_role;
grant select on public.eco_api_usage, public.eco_api_key_totals to eco_app;

-- Stops rows up to a moment ago from being deferred. Writers hold the lock shared, so once this has committed, every
-- deferred row from before then has too. Requests queue behind it, so it gives up quickly.
create function eco_private.close_usage() returns void
language plpgsql set search_path = '' set lock_timeout = '100ms' as $$
declare
  moment timestamptz := now() - interval '2 seconds';
begin
  perform pg_advisory_xact_lock(hashtextextended('nexus-keys:usage', 0)) from (
    select from eco_private.usage_progress for update skip locked
  ) unless_being_summed;
  if found then
    update eco_private.usage_progress set closed_until = moment, deferred_until = moment + interval '2 minutes'
    where closed_until < moment;
  else
    insert into eco_private.usage_progress values (true, moment, moment, moment + interval '2 minutes') on conflict do nothing;
  end if;
exception when lock_not_available then
  return;
end $$;

-- Sums some of the closed rows, and says whether there are more. Instances take turns.
create function eco_private.sum_usage() returns boolean
language plpgsql set search_path = '' set jit = off set work_mem = '32MB' as $$
declare
  progress eco_private.usage_progress;
  until timestamptz;
begin
  select * into progress from eco_private.usage_progress where summed_until < closed_until for update skip locked;
  if not found then return false; end if;
  until := least(progress.closed_until, eco_private.end_of_rows('all', progress.summed_until, 20000));
  perform eco_private.add_usage(array(
    select (gen_random_uuid(), key_id, hour, count(*), 0, min(owner_id), count(*) filter (where metered), sum(extra_cost))::public.eco_summed_usage
    from eco_private.unsummed_requests where created_at < until group by key_id, hour
  ));
  update eco_private.usage_progress set summed_until = until;
  return until < progress.closed_until;
end $$;

-- Usage outlives the log, even when that is emptied by hand before it has been summed.
create function eco_private.sum_deleted_requests() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
  since timestamptz := (select summed_until from eco_private.usage_progress for share);
begin
  if tg_op = 'TRUNCATE' then
    delete from public.eco_request_logs where created_at >= since;
    return null;
  end if;
  perform eco_private.add_usage(array(
    select (
      gen_random_uuid(), key_id, hour, count(*), 0, min(owner_id), count(*) filter (where metered),
      sum(case when metered then 0 else deferred_cost - 1 end)
    )::public.eco_summed_usage
    from gone, date_bin('1 hour', created_at, 'epoch') hour
    where deferred_cost is not null and created_at >= since group by key_id, hour
  ));
  return null;
end $$;

create trigger sum_deleted_requests after delete on public.eco_request_logs
  referencing old table as gone for each statement execute function eco_private.sum_deleted_requests();
create trigger sum_truncated_requests before truncate on public.eco_request_logs
  for each statement execute function eco_private.sum_deleted_requests();

revoke all on function eco_private.close_usage, eco_private.sum_usage, eco_private.sum_deleted_requests from public;
