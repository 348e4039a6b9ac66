-- An owner's months.

-- The clock of periods, in a function so that tests can make months pass.
create function eco_private.clock() returns timestamptz
language plpgsql set search_path = '' as $$ begin return clock_timestamp(); end $$;

-- The start of the month that is `ahead` of the one around a moment. Adding months to the anchor itself, rather than
-- to the last edge, is what brings the 31st back after February. With no anchor, months are the calendar's.
create function eco_private.month_edge(anchor timestamptz, moment timestamptz, ahead integer) returns timestamptz
language plpgsql immutable set search_path = '' as $$
declare
  since timestamp := coalesce(anchor, 'epoch') at time zone 'UTC';
  at timestamp := moment at time zone 'UTC';
  months integer := (date_part('year', at) - date_part('year', since)) * 12 + date_part('month', at) - date_part('month', since);
begin
  if since + make_interval(months => months) > at then months := months - 1; end if;
  return (since + make_interval(months => months + ahead)) at time zone 'UTC';
end $$;

-- The anchors that an owner has had, each with the moment at which the next one's months took over.
create table eco_private.past_anchors (
  owner_id text not null,
  until timestamptz not null,
  anchor timestamptz,
  primary key (owner_id, until)
);
alter table eco_private.past_anchors enable row level security;

-- A new anchor rules from the start of its present month, which may be before earlier changes.
create function eco_private.note_new_anchor() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
  since timestamptz;
begin
  new.billing_changed_at := date_trunc('milliseconds', eco_private.clock());
  since := eco_private.month_edge(new.billing_anchor, new.billing_changed_at, 0);
  insert into eco_private.past_anchors select new.eco_id, since, anchor from (
    select anchor, until from eco_private.past_anchors where owner_id = new.eco_id and until > since
    union all select old.billing_anchor, 'infinity' order by until limit 1
  ) ruling on conflict do nothing;
  delete from eco_private.past_anchors where owner_id = new.eco_id and until > since;
  return new;
end $$;

create trigger note_new_anchor before update of billing_anchor on public.eco_identities
  for each row when (new.billing_anchor is distinct from old.billing_anchor) execute function eco_private.note_new_anchor();

-- The month around a moment, by the anchor that ruled then.
create function eco_private.month_of(owner text, moment timestamptz, out starts timestamptz, out ends timestamptz)
language plpgsql stable security definer set search_path = '' as $$
begin
  select
    greatest(eco_private.month_edge(anchor, moment, 0), (
      select max(p.until) from eco_private.past_anchors p where owner_id = owner and p.until <= moment
    )),
    least(eco_private.month_edge(anchor, moment, 1), until)
  into starts, ends from (
    select anchor, until from eco_private.past_anchors where owner_id = owner and until > moment
    union all select billing_anchor, 'infinity' from public.eco_identities where eco_id = owner order by until limit 1
  ) ruling;
end $$;

revoke all on function eco_private.clock, eco_private.month_edge, eco_private.note_new_anchor, eco_private.month_of from public;
grant execute on function eco_private.clock, eco_private.month_edge, eco_private.month_of to eco_app;
