-- Imported keys that are known only by a bcrypt hash.

-- Until its first use, such a key's key_hash is a stand-in that no key hashes to. Then it becomes the key's SHA-256,
-- and the row here goes.
create table eco_private.bcrypt_keys (
  key_id text primary key references public.eco_api_keys on delete cascade,
  prefix text not null,
  bcrypt_hash text not null
);
create index on eco_private.bcrypt_keys (prefix);
create index on eco_private.bcrypt_keys (char_length(prefix));
alter table eco_private.bcrypt_keys enable row level security;

-- The lengths of prefix to try for an unknown key. Empty, after one index probe, when there are no such keys.
create function eco_private.bcrypt_prefix_lengths() returns integer[]
language plpgsql stable set search_path = '' as $$
declare
  lengths integer[] := '{}';
  next_length integer := 0;
begin
  loop
    select min(char_length(prefix)) into next_length from eco_private.bcrypt_keys where char_length(prefix) > next_length;
    if next_length is null then return lengths; end if;
    lengths := lengths || next_length;
  end loop;
end $$;

revoke all on function eco_private.bcrypt_prefix_lengths from public;
