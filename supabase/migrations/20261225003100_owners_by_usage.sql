-- The list of owners shows each one's requests this month, and can be sorted by them.

-- The requests of each of these owners in its present month, or of all owners for null. One with none may have no row.
-- It comes to what usage_of does, in one pass for all of them.
create function eco_private.month_requests(owners text[]) returns table (id text, requests bigint)
language plpgsql stable security definer set search_path = ''
set plan_cache_mode = force_custom_plan set jit = off set enable_seqscan = off as $$
declare
  moment timestamptz := eco_private.clock();
  calendar_month timestamptz := eco_private.month_edge(null, moment, 0);
begin
  if not eco_private.is_admin('keys.read', 'keys.write') then return; end if;
  -- Only for all owners is it worth reading whole tables. The function's own setting is put back when it returns.
  if owners is null then perform set_config('enable_seqscan', 'on', true); end if;
  return query
    with anchored as materialized (
      select eco_id, (eco_private.month_of(eco_id, moment)).starts from public.eco_identities
      where (owners is null or eco_id = any (owners))
        and (billing_anchor is not null or exists (select from eco_private.past_anchors where owner_id = eco_id))
    ), usage (owner_id, hour, amount) as (
      select owner_id, hour, amount from public.eco_owner_usage where meter = 'requests'
      union all
      select owner_id, "timestamp", count - metered from public.eco_api_usage where owner_id is not null
      union all
      -- The offset keeps Postgres from reading all such rows to find those of a few owners' keys.
      select k.eco_id, "timestamp", count - metered from public.eco_api_keys k,
        lateral (select * from public.eco_summed_usage where key_id = k.id and owner_id is null offset 0) u
    )
    select owner_id, sum(amount)::bigint from usage left join anchored on eco_id = owner_id
    where (owners is null or owner_id = any (owners))
      and hour >= moment - interval '32 days' and hour >= coalesce(starts, calendar_month)
    group by owner_id;
end $$;

revoke all on function eco_private.month_requests from public;
grant execute on function eco_private.month_requests to eco_app;

insert into eco_private.migrations (version) values ('20261225003100');
