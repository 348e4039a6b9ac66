-- One partition of the request log for each UTC day, so that retention is a DROP TABLE.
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

select eco_private.add_log_partition((now() at time zone 'UTC')::date + ahead) from generate_series(0, 2) ahead;

create index on public.eco_request_logs (key_id, outcome, created_at, id) where outcome <> 'VALID';

revoke all on all functions in schema eco_private from public;

insert into eco_private.migrations (version) values ('20261220000700');
