-- Counting and searching keys in a time that does not grow with their number.

-- How far background work has got with a key's expiry. A key's status never depends on it.
alter table public.eco_api_keys add column expiry_stage text not null default 'ahead'
  check (expiry_stage in ('ahead', 'soon', 'passed'));

grant select (expiry_stage) on public.eco_api_keys to eco_app;
create index on public.eco_api_keys (expiry_stage, expires_at) where status <> 'revoked' and expires_at is not null;
create index on public.eco_api_keys (status, created_at desc, id desc) where status <> 'active';

create function eco_private.restart_expiry_stage() returns trigger
language plpgsql set search_path = '' as $$
begin
  new.expiry_stage := 'ahead';
  return new;
end $$;

create trigger restart_expiry_stage before update of expires_at on public.eco_api_keys
  for each row when (new.expires_at is null or new.expires_at > old.expires_at)
  execute function eco_private.restart_expiry_stage();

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

create trigger count_new_keys after insert on public.eco_api_keys referencing new table as new_keys
  for each statement execute function eco_private.count_new_keys();
create trigger count_changed_key after delete or update of eco_id, status, expiry_stage, expires_at on public.eco_api_keys
  for each row execute function eco_private.count_changed_key();

insert into eco_private.key_counts (owner, status, count)
select owner, status, count(*) from public.eco_api_keys, unnest(array[eco_id, 'all']) owner group by 1, 2;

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

-- Not pg_trgm: an extension is the project's to install, in a schema of its choosing.
create function eco_private.trigrams(content text) returns text[]
language plpgsql immutable strict set search_path = '' as $$
declare
  trigrams text[] := '{}';
begin
  for i in 1 .. char_length(content) - 2 loop
    trigrams[i] := substr(content, i, 3);
  end loop;
  return trigrams;
end $$;

create index on public.eco_api_keys using gin (eco_private.trigrams(folded_name)) with (gin_pending_list_limit = 256);
create index on public.eco_api_keys (left(id, 12));
create index on public.eco_identities using gin (eco_private.trigrams(lower(label))) with (gin_pending_list_limit = 256);

-- The keys that might match a search of three characters or more: by name, owner, or the start of an id.
-- Row-level security would keep these conditions off their indexes. The caller reads the keys under it.
create function eco_private.search_keys(term text, folded_term text) returns setof text
language sql stable security definer set search_path = '' rows 10 as $$
  select id from (
    select id from public.eco_api_keys where eco_private.trigrams(folded_name) @> eco_private.trigrams(folded_term)
    union
    select id from public.eco_api_keys where left(id, 12) = left(term, 12)
    union
    select id from public.eco_api_keys where eco_id = any (array(
      select eco_id from public.eco_identities
      where eco_private.trigrams(lower(label)) @> eco_private.trigrams(lower(term))
    ))
  ) candidates
  where (select eco_private.is_admin('keys.read'))
$$;

revoke all on all functions in schema eco_private from public;
grant execute on function eco_private.count_keys, eco_private.search_keys, eco_private.trigrams to eco_app;

insert into eco_private.migrations (version) values ('20261220000800');
