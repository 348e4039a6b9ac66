-- What ties owners to Stripe: its customers as last read, purchases, and the usage that it has been sent.

create table public.eco_billing_customers (
  id text primary key,
  -- Null if it is not ours.
  owner_id text,
  -- Counts the readings stored. `digest` is a hash of the last.
  version integer not null,
  digest text not null,
  -- Of the subscription that decides, if it has one. The plan is null for an unknown price.
  subscribed_at timestamptz,
  anchor timestamptz,
  plan text,
  deleted_at timestamptz,
  problem text
);
create index on public.eco_billing_customers (owner_id);

create table public.eco_billed_owners (
  owner_id text primary key,
  -- Of its customers, the one that is sent its usage. Null if it has none left.
  customer_id text,
  -- The plan that billing gave it, and so may take off.
  plan text,
  meters text[] not null,
  -- Its first sync. Earlier usage is not sent.
  since timestamptz not null,
  reported_at timestamptz not null default clock_timestamp()
) with (fillfactor = 70);
create index on public.eco_billed_owners (reported_at);

alter table public.eco_billing_customers enable row level security;
alter table public.eco_billed_owners enable row level security;
revoke all on public.eco_billing_customers, public.eco_billed_owners from public, anon, authenticated, service_role;
grant select, insert, update on public.eco_billing_customers, public.eco_billed_owners to eco_app;

create policy "Admins keep the customers" on public.eco_billing_customers
  to eco_app using ((select eco_private.is_admin('keys.write')));
create policy "Admins keep the billed owners" on public.eco_billed_owners
  to eco_app using ((select eco_private.is_admin('keys.write')));

create function eco_private.start_billing() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  update public.eco_identities set billing_changed_at = date_trunc('milliseconds', eco_private.clock())
  where eco_id = new.owner_id returning billing_changed_at into new.since;
  return new;
end $$;

create trigger start_billing before insert on public.eco_billed_owners
  for each row execute function eco_private.start_billing();

-- Which of some purchases have been granted, and whether each has since expired or been taken back.
create function eco_private.granted_purchases(purchases text[]) returns table (purchase text, ended boolean)
language sql stable security definer set search_path = '' as $$
  select purchase, coalesce(expires_at <= eco_private.clock(), false) from eco_private.credit_grants
  where purchase = any (purchases) and eco_private.is_admin('keys.write')
$$;

-- Takes back what is left of a purchase. Its grant ends, so that no later settlement revives it.
create function eco_private.take_back(bought text, key text, actor text, out owner_id text, out amount bigint)
language plpgsql security definer set search_path = '' as $$
declare
  c public.eco_quota_usage;
begin
  if not eco_private.is_admin('keys.write') then
    raise insufficient_privilege using message = 'Only an admin can change credits';
  end if;
  c := eco_private.expire_credits((select counter from eco_private.credit_grants where purchase = bought), eco_private.clock());
  select c.holder, -remaining into owner_id, amount from eco_private.credit_grants where purchase = bought;
  update eco_private.credit_grants set remaining = 0, expires_at = least(expires_at, eco_private.clock()) where purchase = bought;
  update public.eco_quota_usage set credits = credits + amount where lineage_id = c.lineage_id;
  insert into public.eco_credit_entries (owner_id, meter, amount, idempotency_key, requested, created_by)
  select c.holder, c.meter, take_back.amount, key, take_back.amount, actor where take_back.amount <> 0;
end $$;

-- A meter event, written down before it is sent and until Stripe is known to have it or not.
create table eco_private.usage_reports (
  id uuid primary key default gen_random_uuid(),
  owner_id text not null,
  customer_id text not null,
  meter text not null,
  event_name text not null,
  at timestamptz not null,
  amount bigint not null,
  created_at timestamptz not null default eco_private.clock(),
  -- Why the last try failed, and whether Stripe refused it rather than failed to answer.
  error text,
  refused boolean not null default false
);
create index on eco_private.usage_reports (owner_id);
alter table eco_private.usage_reports enable row level security;

-- What Stripe has accepted, by the time that the events bore.
create table eco_private.reported_usage (
  owner_id text not null,
  meter text not null,
  at timestamptz not null,
  customer_id text not null,
  amount bigint not null,
  primary key (owner_id, meter, at, customer_id)
);
alter table eco_private.reported_usage enable row level security;

-- For each meter and month that ends after a moment: the live usage that credits did not pay for, less what has been
-- written down for Stripe. Only this difference is ever sent, so a later settlement or anchor corrects itself.
create function eco_private.unreported_usage(o public.eco_billed_owners, moment timestamptz)
returns table (meter text, starts timestamptz, ends timestamptz, amount bigint, latest timestamptz, waiting boolean)
language plpgsql stable set search_path = '' as $$
declare
  month record := eco_private.month_of(o.owner_id, greatest(moment, o.since));
begin
  loop
    return query select name, month.starts, month.ends, (owed.total - sent.total - written.total)::bigint, owed.latest, written.waiting
    from unnest(o.meters) name, lateral (
      select coalesce(sum(u.amount - test_amount - credited), 0) as total, max(hour) as latest from public.eco_owner_usage u
      where owner_id = o.owner_id and u.meter = name and hour >= greatest(month.starts, o.since) and hour < month.ends
    ) owed, lateral (
      select coalesce(sum(r.amount), 0) as total from eco_private.reported_usage r
      where owner_id = o.owner_id and r.meter = name and at >= month.starts and at < month.ends
    ) sent, lateral (
      select coalesce(sum(r.amount), 0) as total, coalesce(bool_or(customer_id = o.customer_id), false) as waiting
      from eco_private.usage_reports r where owner_id = o.owner_id and r.meter = name and at >= month.starts and at < month.ends
    ) written where owed.total <> sent.total + written.total;
    exit when month.ends > eco_private.clock();
    month := eco_private.month_of(o.owner_id, month.ends);
  end loop;
end $$;

-- Takes the owners that have waited longest since `started`, writes down a report for each of their meters and months
-- that needs one and has none, and gives their ids. `events` has Stripe's name for each meter.
create function eco_private.write_reports(events jsonb, started timestamptz, most integer) returns setof text
language plpgsql set search_path = '' set enable_seqscan = off set jit = off as $$
declare
  o public.eco_billed_owners;
  -- Stripe takes times within 35 days, and a report may be resent for one.
  oldest timestamptz := eco_private.clock() - interval '816 hours';
begin
  for o in
    update public.eco_billed_owners set reported_at = clock_timestamp(), meters = array(select jsonb_object_keys(events))
    where owner_id = any (array(
      select owner_id from public.eco_billed_owners where reported_at < started order by reported_at limit most
      for update skip locked
    )) returning *
  loop
    -- It bears the time of its latest usage, on a whole minute inside the month, since Stripe sums by minutes.
    insert into eco_private.usage_reports (owner_id, customer_id, meter, event_name, at, amount)
    select o.owner_id, c.id, meter, events ->> meter, greatest(starts, least(
      date_bin('1 minute', greatest(starts, latest, oldest) + interval '59.999999 seconds', 'epoch'),
      date_bin('1 minute', ends, 'epoch') - interval '1 minute'
    )), amount
    from eco_private.unreported_usage(o, oldest), public.eco_billing_customers c
    where c.id = o.customer_id and not waiting and starts <= coalesce(c.deleted_at, 'infinity');
    return next o.owner_id;
  end loop;
end $$;

-- Closes a report. `held` is all that Stripe has in its minute, if that was asked, and else it was accepted.
create function eco_private.close_report(report uuid, held bigint) returns void
language plpgsql set search_path = '' as $$
begin
  with closed as (delete from eco_private.usage_reports where id = report returning *)
  insert into eco_private.reported_usage as u
  select owner_id, meter, at, customer_id, case when held is null then amount else held - (
    select coalesce(sum(r.amount), 0) from eco_private.reported_usage r, date_bin('1 minute', c.at, 'epoch') minute
    where (r.owner_id, r.meter, r.customer_id) = (c.owner_id, c.meter, c.customer_id)
      and r.at >= minute and r.at < minute + interval '1 minute'
  ) end from closed c
  on conflict (owner_id, meter, at, customer_id) do update set amount = u.amount + excluded.amount;
end $$;

-- What a person has to see to, for one owner or for all.
create function eco_private.billing_problems(owner text) returns table (owner_id text, customer_id text, problem text)
language sql stable security definer set search_path = '' as $$
  select * from (
    select owner_id, id, problem from public.eco_billing_customers where problem is not null
    union all
    select owner_id, customer_id, format('%s %s not sent: %s', amount, meter, error) from eco_private.usage_reports
    where error is not null and (refused or created_at < eco_private.clock() - interval '1 hour')
      and at > eco_private.clock() - interval '35 days'
    union all
    select owner_id, customer_id, 'Usage has not been reported for over an hour. Due work must run where stripeBilling is called'
    from public.eco_billed_owners where meters <> '{}' and reported_at < now() - interval '1 hour'
  ) problems where (owner is null or owner_id = owner) and eco_private.is_admin('keys.read', 'keys.write')
$$;

revoke all on function
  eco_private.start_billing, eco_private.granted_purchases, eco_private.take_back, eco_private.unreported_usage,
  eco_private.write_reports, eco_private.close_report, eco_private.billing_problems
from public;
grant execute on function eco_private.granted_purchases, eco_private.take_back, eco_private.billing_problems to eco_app;

create or replace function eco_private.erase_names(owner text) returns void
language plpgsql set search_path = '' as $$
declare
  o public.eco_identities;
begin
  -- First to the present email, which the stored label may lag behind. The trigger keeps each.
  update public.eco_identities set label = eco_private.present_label(user_id, label) where eco_id = owner returning * into o;
  update public.eco_identities set label = eco_id, user_id = null, external_id = null, metadata = '{}' where eco_id = owner;
  delete from public.eco_billed_owners where owner_id = owner;
  delete from public.eco_billing_customers where owner_id = owner;
  delete from eco_private.usage_reports where owner_id = owner;
  delete from eco_private.reported_usage where owner_id = owner;
  -- Where another account has had the same email, what it did is not this user's.
  update eco_private.former_emails e set (since, until) = (
    select case when min(created_at) < o.created_at then o.created_at else e.since end,
      least(e.until, min(created_at) filter (where created_at > o.created_at))
    from public.eco_identities where eco_id <> owner and eco_id = any (array(
      select eco_id from public.eco_identities where label = e.email and type = 'user'
      union select owner_id from eco_private.former_emails where email = e.email
    ))
  ) where owner_id = owner;
end $$;

create or replace function eco_private.erase_owner(owner text, most integer) returns boolean
language plpgsql security definer set search_path = '' set enable_seqscan = off set jit = off as $$
declare
  at_stage integer;
  own text := format('owner_id = %L', owner);
  -- Filters for whole tables, which are passed over if there is nothing to look for.
  if_emails text := exists (select from eco_private.former_emails where owner_id = owner)::text;
  if_addresses text := exists (select from eco_private.erasure_addresses where owner_id = owner)::text;
  is_address text := format('(select true from eco_private.erasure_addresses a where a.owner_id = %L and a.ip = %%s)', owner);
  chosen text;
  revoked jsonb;
begin
  if not eco_private.is_admin('keys.write') then
    raise insufficient_privilege using message = 'This owner is not the actor''s to erase';
  end if;
  select stage into at_stage from eco_private.erasures where owner_id = owner for update;
  if not found then return false; end if;

  case at_stage
  -- Keys go before the names that their seals cover: only a revoked key needs no seal.
  when 1 then
    chosen := eco_private.next_to_erase(owner, most, 'public.eco_api_keys', format('eco_id = %L', owner), 'created_at, id');
    execute format($q$
      with doomed as (
        select id, case when status <> 'revoked' and expires_at <= now() then 'expired' else status end as was
        from public.eco_api_keys where %s order by id for update
      ), erased as (
        update public.eco_api_keys k set
          status = 'revoked', revoked_at = case was when 'revoked' then revoked_at else now() end,
          name = k.id, metadata = '{}', allowed_ips = '{}',
          created_by = case when eco_private.actor_stays(created_by) then created_by else $1 end
        from doomed where k.id = doomed.id returning k.id, was
      )
      select jsonb_object_agg(id, was) from erased where was <> 'revoked'
    $q$, chosen) into revoked using owner;
    perform eco_private.announce('key.revoked', owner, key, jsonb_build_object(
      'user_email', null, 'actor_key_id', null,
      'changes', jsonb_build_object('status', jsonb_build_object('from', value, 'to', 'revoked'), 'reason', 'owner erased')
    )) from jsonb_each(revoked);

  when 2 then
    perform eco_private.erase_names(owner);
    update eco_private.erasures set stage = stage + 1 where owner_id = owner;

  -- The owner's own rows.
  when 3 then
    chosen := eco_private.next_to_erase(owner, most, 'public.eco_audit_events', own, 'created_at, id');
    execute format($q$
      with doomed as (
        select id, source_ip as ip, case
          when user_email is not null then eco_private.actor_stays(user_email)
          else (select true from public.eco_api_keys k where k.id = actor_key_id and eco_id like 'eco\_sys\_%%') is not null
        end as stays
        from public.eco_audit_events where %s and action <> 'OWNER_ERASED'
      ), addresses as (
        insert into eco_private.erasure_addresses select $1, ip from doomed where ip is not null and not stays on conflict do nothing
      )
      update public.eco_audit_events e set
        changes = eco_private.impersonal_changes(changes), source_ip = case when stays then ip end,
        user_email = case when stays or user_email is null then user_email else $1 end
      from doomed where e.id = doomed.id
    $q$, chosen) using owner;

  when 4 then
    perform eco_private.erase_requests(owner, eco_private.next_to_erase(owner, most, 'public.eco_request_logs', own, 'created_at, id'));

  when 5 then
    execute $q$
      update eco_private.traffic set (kinds, names, counts) = (
        select array_agg(kind), array_agg(name), array_agg(count) from unnest(kinds, names, counts) c (kind, name, count)
        where kind <> 'endpoint'
      ) where $q$ || eco_private.next_to_erase(owner, most, 'eco_private.traffic', format('owner = %L', owner), 'hour');

  -- An app often builds an idempotency key from its own id for the owner.
  when 6 then
    execute 'update public.eco_credit_entries set idempotency_key = id where hour is null and '
      || eco_private.next_to_erase(owner, most, 'public.eco_credit_entries', own, 'created_at, id');

  -- Other owners' rows, where the id takes the place of the email.
  when 7 then
    chosen := eco_private.next_to_erase(owner, most, 'public.eco_audit_events', if_emails, 'created_at, id');
    execute format($q$
      with doomed as materialized (
        select id, source_ip as ip, eco_private.had_email($1, user_email, created_at) as acted,
          changes ? 'email' and (changes ->> 'user' = $1 or eco_private.had_email($1, changes ->> 'email', created_at)) as named
        from public.eco_audit_events where %s and (user_email is not null or changes ? 'email')
      ), addresses as (
        insert into eco_private.erasure_addresses select $1, ip from doomed where ip is not null and acted on conflict do nothing
      )
      update public.eco_audit_events e set
        user_email = case when acted then $1 else user_email end, source_ip = case when not acted then ip end,
        changes = case when named then changes || jsonb_build_object('email', $1) else changes end
      from doomed where e.id = doomed.id and (acted or named)
    $q$, chosen) using owner;

  when 8 then
    execute 'update public.eco_api_keys set created_by = $1 where eco_private.had_email($1, created_by, created_at) and '
      || eco_private.next_to_erase(owner, most, 'public.eco_api_keys', if_emails, 'created_at, id') using owner;

  when 9 then
    execute 'update public.eco_credit_entries set created_by = $1 where eco_private.had_email($1, created_by, created_at) and '
      || eco_private.next_to_erase(owner, most, 'public.eco_credit_entries', if_emails, 'id') using owner;

  when 10 then
    chosen := eco_private.next_to_erase(owner, most, 'public.eco_webhook_deliveries', 'true', 'id');
    execute format(
      'delete from public.eco_webhook_deliveries where %s and endpoint_id in (select id from public.eco_webhook_endpoints where %s)',
      chosen, own
    );
    execute format($q$
      update public.eco_webhook_deliveries set payload = jsonb_set(payload, '{data}', (
        select jsonb_object_agg(key, case
          when key = 'user_email' and not (is_about and eco_private.actor_stays(value #>> '{}')) then to_jsonb($1)
          when is_about and key = 'name' then coalesce(payload #> '{data, key_id}', 'null')
          when is_about and key = 'changes' then eco_private.impersonal_changes(value)
          else value
        end)
        from jsonb_each(payload -> 'data'), lateral (select payload #>> '{data, owner_id}' = $1 as is_about) about
        where not (is_about and key = 'external_id')
      )) where %s and (
        payload #>> '{data, owner_id}' = $1
        or eco_private.had_email($1, payload #>> '{data, user_email}', (payload ->> 'timestamp')::timestamptz)
      )
    $q$, chosen) using owner;

  -- Rows that have an address and no owner, such as a request with a deleted key leaves.
  when 11 then
    chosen := eco_private.next_to_erase(owner, most, 'public.eco_request_logs', if_addresses || $q$ and outcome <> 'VALID'$q$, 'created_at, id');
    perform eco_private.erase_requests(owner, chosen || ' and owner_id is null and ' || format(is_address, 'eco_request_logs.ip'));

  when 12 then
    chosen := eco_private.next_to_erase(owner, most, 'eco_private.refusal_counts', if_addresses, 'minute, subject');
    execute format('delete from eco_private.refusal_counts where %s and %s', chosen, format(is_address, 'subject'));

  when 13 then
    chosen := eco_private.next_to_erase(owner, most, 'public.eco_failure_sources', if_addresses, 'hour, ip');
    execute format('delete from public.eco_failure_sources s where %s and %s', chosen, format(is_address, 's.ip'));

  when 14 then
    chosen := eco_private.next_to_erase(owner, most, 'eco_private.rate_windows', if_addresses, 'subject');
    execute format(
      'delete from eco_private.rate_windows where %s and %s',
      chosen, format(is_address, $q$substring(subject from '(?:sign-ins|refreshes):(.*)')$q$)
    );

  when 15 then
    execute 'delete from eco_private.erasure_addresses where '
      || eco_private.next_to_erase(owner, most, 'eco_private.erasure_addresses', own, 'ip');

  when 16 then
    execute 'delete from eco_private.outside_spends where '
      || eco_private.next_to_erase(owner, most, 'eco_private.outside_spends', own, 'idempotency_key');

  else
    delete from public.eco_webhook_endpoints where owner_id = owner;
    delete from eco_private.former_emails where owner_id = owner;
    delete from eco_private.erasures where owner_id = owner;
    return false;
  end case;
  return true;
end $$;

insert into eco_private.migrations (version) values ('20261224001000');
