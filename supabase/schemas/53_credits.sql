-- Credits: the ledger, and what is left of each grant. The balance is in the owner's counter, whose lock covers both.

-- For each owner and meter, the amounts sum to the balance.
create table public.eco_credit_entries (
  id uuid primary key default gen_random_uuid(),
  owner_id text not null,
  meter text not null,
  amount bigint not null,
  created_at timestamptz not null default clock_timestamp(),
  -- An admin's entry has these. It may have asked to take more than there was.
  idempotency_key text,
  requested bigint,
  created_by text,
  -- What requests spent has one entry an hour, which grows until the hour is over.
  hour timestamptz,
  expires_at timestamptz,
  -- Whether this is what was left of a grant when it expired.
  expired boolean not null default false,
  unique (owner_id, idempotency_key),
  unique (owner_id, meter, hour),
  check ((hour is null) <> (idempotency_key is null))
);
create index on public.eco_credit_entries (owner_id, created_at desc, id desc);

alter table public.eco_credit_entries enable row level security;
revoke all on public.eco_credit_entries from public, anon, authenticated, service_role;
grant select on public.eco_credit_entries to eco_app;

create policy "Whoever sees an owner's keys can read its ledger" on public.eco_credit_entries
  for select to eco_app
  using ((select eco_private.is_admin('keys.read', 'keys.write')) or owner_id in (select eco_private.visible_owner_ids()));

create table eco_private.credit_grants (
  id uuid primary key default gen_random_uuid(),
  -- The name of its counter.
  counter text not null,
  remaining bigint not null check (remaining >= 0),
  expires_at timestamptz,
  created_at timestamptz not null default clock_timestamp(),
  -- A hash of the purchase, which is granted once whoever its buyer becomes.
  purchase text unique,
  -- So that spending changes no indexed column.
  used_up boolean generated always as (remaining = 0) stored
) with (fillfactor = 70);
create index on eco_private.credit_grants (counter) where not used_up;
alter table eco_private.credit_grants enable row level security;

-- What each balance is made of. The part that no grant accounts for is from before there were grants, and has no id.
create view eco_private.held_credits with (security_invoker) as
select counter, id, remaining, expires_at, created_at from eco_private.credit_grants where not used_up
union all
select lineage_id, null, credits - (
  select coalesce(sum(remaining), 0) from eco_private.credit_grants where counter = lineage_id and not used_up
)::bigint, null, '-infinity' from public.eco_quota_usage;

-- Takes each amount in turn from the grants of the counter at its place, those that expire first, first.
-- Gives, by the amount's place, the grants that paid it, as [id, share] pairs. The caller then lowers the balances.
create function eco_private.draw_credits(names text[], places integer[], amounts bigint[]) returns jsonb
language plpgsql set search_path = '' as $$
declare
  drawn jsonb;
begin
  with wanted as (
    select nth, place, amount, sum(amount) over (partition by place order by nth) as up_to
    from unnest(places, amounts) with ordinality w (place, amount, nth) where amount > 0
  ), held as materialized (
    select place, g.* from (select distinct place from wanted) p, lateral (
      select id, remaining, sum(remaining) over (order by expires_at, created_at, id) as up_to
      from eco_private.held_credits where counter = names[place]
    ) g
  ), shares as (
    select nth, id, h.up_to, share from wanted w join held h using (place),
      lateral (select least(w.up_to, h.up_to) - greatest(w.up_to - amount, h.up_to - remaining) as share) s
    where share > 0
  ), taken as (
    update eco_private.credit_grants g set remaining = remaining - (select sum(share) from shares s where s.id = g.id)
    where id = any (array(select id from shares))
  )
  select jsonb_object_agg(nth, pairs) into drawn
  from (select nth, jsonb_agg(jsonb_build_array(id, share) order by up_to) as pairs from shares group by nth) each_amount;
  return drawn;
end $$;

-- Gives an amount back to the grants that were `drawn` on, the last first. The caller corrects the balance.
create function eco_private.return_credits(drawn jsonb, amount bigint) returns void
language plpgsql set search_path = '' as $$
declare
  share bigint;
begin
  for nth in reverse coalesce(jsonb_array_length(drawn), 0) - 1 .. 0 loop
    share := least(amount, (drawn -> nth ->> 1)::bigint);
    update eco_private.credit_grants set remaining = remaining + share where id = (drawn -> nth ->> 0)::uuid;
    amount := amount - share;
  end loop;
end $$;

-- Enters what has expired by a moment in the ledger, and gives the locked counter without it.
create function eco_private.expire_credits(name text, moment timestamptz) returns public.eco_quota_usage
language plpgsql set search_path = '' as $$
declare
  c public.eco_quota_usage := eco_private.open_counter(name);
  g eco_private.credit_grants;
begin
  for g in select * from eco_private.credit_grants where counter = name and not used_up and expires_at <= moment loop
    update eco_private.credit_grants set remaining = 0 where id = g.id;
    insert into public.eco_credit_entries (owner_id, meter, amount, idempotency_key, expires_at, expired)
    values (c.holder, c.meter, -g.remaining, gen_random_uuid(), g.expires_at, true);
    c.credits := c.credits - g.remaining;
  end loop;
  update public.eco_quota_usage set credits = c.credits, credits_expire_at = (
    select min(expires_at) from eco_private.credit_grants where counter = name and not used_up
  ) where lineage_id = name returning * into c;
  return c;
end $$;

-- What is left of an owner's grants, in the order of spending. It first expires what is due, so that the balance and
-- the ledger are true without background work.
create function eco_private.open_grants(owner text) returns table (meter text, remaining bigint, expires_at timestamptz)
language plpgsql security definer set search_path = '' as $$
begin
  if not eco_private.is_admin('keys.write') then perform eco_private.assert_sees(owner); end if;
  perform eco_private.expire_credits(lineage_id, eco_private.clock()) from (
    select lineage_id from public.eco_quota_usage where holder = owner and credits_expire_at <= eco_private.clock()
    order by lineage_id collate "C"
  ) due;
  return query select c.meter, g.remaining, g.expires_at
  from public.eco_quota_usage c, lateral (
    select * from eco_private.held_credits h where counter = c.lineage_id and h.remaining > 0 offset 0
  ) g
  where c.holder = owner order by c.meter, g.expires_at, g.created_at, g.id;
end $$;

-- Adds an entry and changes the balance, unless the key has been used. Says whether it did.
create function eco_private.add_credits(
  owner text, to_meter text, wanted bigint, key text, actor text, expiry timestamptz default null, bought text default null
) returns boolean
language plpgsql security definer set search_path = '' as $$
declare
  c public.eco_quota_usage;
  change bigint;
begin
  if not eco_private.is_admin('keys.write') then
    raise insufficient_privilege using message = 'Only an admin can change credits';
  end if;
  c := eco_private.expire_credits(owner || ' ' || to_meter, eco_private.clock());
  change := greatest(wanted, -c.credits);
  insert into public.eco_credit_entries (owner_id, meter, amount, idempotency_key, requested, created_by, expires_at)
  values (owner, to_meter, change, key, wanted, actor, expiry) on conflict (owner_id, idempotency_key) do nothing;
  if not found then return false; end if;
  if expiry <= eco_private.clock() then raise invalid_parameter_value using message = 'The expiry has passed'; end if;
  if change > 0 then
    insert into eco_private.credit_grants (counter, remaining, expires_at, purchase) values (c.lineage_id, change, expiry, bought);
  else
    perform eco_private.draw_credits(array[c.lineage_id], '{1}', array[-change]);
  end if;
  update public.eco_quota_usage set credits = credits + change, credits_expire_at = least(credits_expire_at, expiry)
  where lineage_id = c.lineage_id;
  return true;
end $$;

revoke all on function
  eco_private.draw_credits, eco_private.return_credits, eco_private.expire_credits, eco_private.open_grants,
  eco_private.add_credits
from public;
grant execute on function eco_private.open_grants, eco_private.add_credits to eco_app;
