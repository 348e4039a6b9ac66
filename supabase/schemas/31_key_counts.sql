-- Counting keys in a time that does not grow with their number.

-- Changes in the number of keys, for each owner and for 'all'. Writers only append, so a revocation never
-- waits for a counter; background work folds the rows together.
create table eco_private.key_counts (
  id bigint generated always as identity primary key,
  owner text not null,
  status text not null,
  count integer not null,
  folded boolean not null default false
);
create index on eco_private.key_counts (owner);
create index on eco_private.key_counts (owner) where not folded;
alter table eco_private.key_counts enable row level security;

create function eco_private.counted_status(status text, expiry_stage text) returns text
language sql immutable set search_path = '' as $$
  select case when status <> 'revoked' and expiry_stage = 'passed' then 'expired' else status end
$$;

create function eco_private.count_new_keys() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  insert into eco_private.key_counts (owner, status, count)
  select owner, eco_private.counted_status(k.status, k.expiry_stage), sum(k.count)
  from (select eco_id, status, expiry_stage, count(*) from new_keys group by 1, 2, 3) k,
    unnest(array[k.eco_id, 'all']) owner
  group by 1, 2;
  return null;
end $$;

create trigger count_new_keys after insert on public.eco_api_keys referencing new table as new_keys
  for each statement execute function eco_private.count_new_keys();

create function eco_private.count_changed_key() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  insert into eco_private.key_counts (owner, status, count)
  select owner, k.status, sum(k.count)
  from (values
    (old.eco_id, eco_private.counted_status(old.status, old.expiry_stage), -1),
    (new.eco_id, eco_private.counted_status(new.status, new.expiry_stage), 1)
  ) k (eco_id, status, count), unnest(array[k.eco_id, 'all']) owner
  where k.eco_id is not null
  group by 1, 2 having sum(k.count) <> 0;
  return null;
end $$;

create trigger count_changed_key after delete or update of eco_id, status, expiry_stage, expires_at on public.eco_api_keys
  for each row execute function eco_private.count_changed_key();

-- Exact at any moment: keys that have expired since background work last ran are moved over here.
create function eco_private.count_keys(whose text) returns table (status text, count integer)
language sql stable security definer set search_path = '' as $$
  select status, sum(count)::integer from (
    select status, count from eco_private.key_counts where owner = whose
    union all
    select moved.* from public.eco_api_keys k, lateral (values (k.status, -1), ('expired', 1)) moved
    where k.status <> 'revoked' and k.expiry_stage in ('ahead', 'soon') and k.expires_at <= statement_timestamp()
      and whose in (k.eco_id, 'all')
  ) counts
  where (select eco_private.is_admin('keys.read') or whose in (select eco_private.visible_owner_ids()))
  group by 1
$$;

revoke all on function
  eco_private.counted_status, eco_private.count_new_keys, eco_private.count_changed_key, eco_private.count_keys
from public;
grant execute on function eco_private.count_keys to eco_app;
