-- Searching keys and owners in a time that does not grow with their number.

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

-- The owners that might match a search of three characters or more. Like search_keys, it is here for the indexes.
create function eco_private.search_owners(term text) returns setof text
language sql stable security definer set search_path = '' rows 10 as $$
  select eco_id from public.eco_identities
  where (select eco_private.is_admin('keys.read', 'keys.write')) and (
    eco_private.trigrams(lower(label)) @> eco_private.trigrams(lower(term))
    or eco_id = term
    or (external_id = term collate "C" and deleted_at is null)
  )
$$;

revoke all on function eco_private.trigrams, eco_private.search_keys, eco_private.search_owners from public;
grant execute on function eco_private.trigrams, eco_private.search_keys, eco_private.search_owners to eco_app;
