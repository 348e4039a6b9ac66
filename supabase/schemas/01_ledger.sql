-- Which migrations have been applied.

-- Our own ledger, so that these files can join a project without entering its migration history.
create table eco_private.migrations (
  version text primary key,
  applied_at timestamptz not null default now()
);
alter table eco_private.migrations enable row level security;

-- A copy of the schema without its rows (db pull, db diff, a branch) has an empty ledger. A function's body is
-- copied, so this one is rewritten to list the ledger's versions, and tells `migrate` what such a copy holds.
create function eco_private.schema_versions() returns text[]
language sql stable set search_path = '' as $$ select '{}'::text[] $$;

create function eco_private.write_schema_versions() returns trigger
language plpgsql set search_path = '' as $$
begin
  -- Deleting one row says that a migration was undone. Emptying the ledger says nothing about the schema.
  if not exists (select from eco_private.migrations) then return null; end if;
  execute format(
    $sql$create or replace function eco_private.schema_versions() returns text[]
    language sql stable set search_path = '' as %L$sql$,
    format('select %L::text[]', array(
      select listed from unnest(eco_private.schema_versions()) listed where listed is distinct from old.version
      union select version from eco_private.migrations order by 1
    ))
  );
  return null;
end $$;

create trigger write_schema_versions after insert or delete on eco_private.migrations
  for each row execute function eco_private.write_schema_versions();

revoke all on function eco_private.schema_versions, eco_private.write_schema_versions from public;
