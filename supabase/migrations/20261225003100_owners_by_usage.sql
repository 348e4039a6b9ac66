-- The list of owners shows each one's requests this month, and can be sorted by them.

-- The requests of each of these owners in its present month, or of all owners for null. One with none may have no row.
create function eco_private.month_requests(owners text[]) returns table (id text, requests bigint)
language plpgsql stable security definer set search_path = '' set jit = off as $$
declare
  moment timestamptz := eco_private.clock();
  calendar_month timestamptz := eco_private.month_edge(null, moment, 0);
begin
  if not eco_private.is_admin('keys.read', 'keys.write') then return; end if;
  if owners is not null then
    return query select owner, sum(amount)::bigint from unnest(owners) owner, eco_private.month_of(owner, moment),
      eco_private.usage_of(owner, 'requests', starts, 'infinity', null) group by owner;
    return;
  end if;
  -- This comes to what usage_of does, in one pass for all of them.
  return query
    with anchored as materialized (
      select eco_id, (eco_private.month_of(eco_id, moment)).starts from public.eco_identities
      where billing_anchor is not null or eco_id in (select owner_id from eco_private.past_anchors)
    ), usage (owner_id, hour, amount) as (
      select owner_id, hour, amount from public.eco_owner_usage where meter = 'requests'
      union all
      select owner_id, "timestamp", count - metered from public.eco_api_usage
      union all
      select k.eco_id, "timestamp", count - metered from public.eco_api_keys k
      join public.eco_summed_usage u on u.key_id = k.id where u.owner_id is null
    )
    select owner_id, sum(amount)::bigint from usage left join anchored on eco_id = owner_id
    where hour >= moment - interval '32 days' and hour >= coalesce(starts, calendar_month) and owner_id is not null
    group by owner_id;
end $$;

revoke all on function eco_private.month_requests from public;
grant execute on function eco_private.month_requests to eco_app;

insert into eco_private.migrations (version) values ('20261225003100');
