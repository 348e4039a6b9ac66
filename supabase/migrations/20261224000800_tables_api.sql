-- What the API of an app's tables needs of ours.

-- The answer to each create that had an Idempotency-Key. It commits with the row, and is kept for a day.
create table eco_private.idempotent_answers (
  owner_id text not null,
  test_mode boolean not null,
  key text not null,
  -- A hash of the table's name and the body.
  fingerprint text not null,
  answer text check (answer <> ''),
  created_at timestamptz not null default now(),
  primary key (owner_id, test_mode, key)
);
create index on eco_private.idempotent_answers (created_at);
alter table eco_private.idempotent_answers enable row level security;

-- Waits for whoever has the key, and fails if they committed within a day.
create function eco_private.claim_idempotency_key(owner text, test boolean, name text, hash text) returns void
language plpgsql set search_path = '' as $$
begin
  insert into eco_private.idempotent_answers as a (owner_id, test_mode, key, fingerprint) values (owner, test, name, hash)
  on conflict (owner_id, test_mode, key) do update set fingerprint = hash, answer = null, created_at = now()
  where a.created_at < now() - interval '24 hours';
  if not found then raise 'This request has been answered already' using errcode = 'NK002'; end if;
end $$;

-- The answers are copies of the owner's rows.
create function eco_private.forget_answers() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  delete from eco_private.idempotent_answers where owner_id = new.eco_id;
  return null;
end $$;

create trigger forget_answers after update of erased_at on public.eco_identities
  for each row execute function eco_private.forget_answers();

-- Fails as a foreign key does, for a reference to a row that the key cannot see.
create function eco_key.require_reference(seen boolean, field text) returns void
language plpgsql set search_path = '' as $$
begin
  if not seen then raise foreign_key_violation using message = 'The key sees no such row', column = field; end if;
end $$;

revoke all on function eco_private.claim_idempotency_key, eco_private.forget_answers, eco_key.require_reference from public;
grant execute on function eco_key.require_reference to eco_key_holder;

insert into eco_private.migrations (version) values ('20261224000800');
