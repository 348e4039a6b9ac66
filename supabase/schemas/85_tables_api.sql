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
grant execute on function eco_key.require_reference to eco_key_holder, authenticated;

-- Fails the transaction, with a code that the API knows.
create function eco_key.require(holds boolean, code text, message text) returns void
language plpgsql set search_path = '' as $$
begin
  if not holds then raise using errcode = code, message = message; end if;
end $$;

-- Goes in a write's RETURNING. It keeps the row's JSON for the statements that follow, and fails at a second row.
create function eco_key.keep_answer(answer text) returns text
language plpgsql set search_path = '' as $$
begin
  if current_setting('eco.answer', true) <> '' then raise 'The id names several rows' using errcode = 'NK004'; end if;
  return set_config('eco.answer', answer, true);
end $$;

-- Adds a row's JSON to the page that this transaction is making. Null if there is no room, unless it is the first.
create function eco_key.fit_in_page(answer text, max_bytes integer) returns text
language plpgsql set search_path = '' as $$
declare
  room bigint := nullif(current_setting('eco.room', true), '');
  room_left bigint := set_config('eco.room', (coalesce(room, max_bytes) - octet_length(answer) - 1)::text, true);
begin
  return case when room is null or room_left >= 0 then answer end;
end $$;

-- Charges a request in the caller's transaction, as eco_private.admit would have, and gives take_limits's counts. It
-- fails, with the counts as its detail, if an outcome is `expected` and it comes to another.
create function eco_private.charge(windows json, periods json, spends json, expected text) returns json
language plpgsql
set search_path = '' set plan_cache_mode = force_generic_plan set enable_seqscan = off set jit = off
set lock_timeout = '2s' as $$
declare
  taken record := eco_private.take_limits(windows, periods, spends, '{VALID}');
begin
  if taken.outcomes[1] <> expected then
    raise 'The charge came to %', taken.outcomes[1] using errcode = 'NK005', detail = taken.counts::text;
  end if;
  return taken.counts;
end $$;

revoke all on function eco_key.require, eco_key.keep_answer, eco_key.fit_in_page, eco_private.charge from public;
grant execute on function eco_key.require, eco_key.keep_answer, eco_key.fit_in_page to eco_key_holder, authenticated;
