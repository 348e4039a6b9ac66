-- The example's table under API_KEY_ROLE=eco_key_holder. Its older policies serve keys that act as `authenticated`.

do $$
begin
  -- The example may have been removed.
  if to_regclass('public.eco_example_leads') is null then return; end if;

  create policy "🔑 Keys are judged by their own policies" on public.eco_example_leads
    to eco_key_holder using (true);

  create policy "Keys reach only their owner's rows" on public.eco_example_leads
    as restrictive to eco_key_holder
    using (owner_id = (select eco_key.owner_id()) and mode = (select eco_key.mode()));

  create policy "Keys need a scope to select" on public.eco_example_leads
    as restrictive for select to eco_key_holder
    using ((select eco_key.has_scope('leads.read') or eco_key.has_scope('leads.write')));

  create policy "Keys need a scope to insert" on public.eco_example_leads
    as restrictive for insert to eco_key_holder
    with check ((select eco_key.has_scope('leads.write')));

  grant select, insert (name) on public.eco_example_leads to eco_key_holder;
end $$;

insert into eco_private.migrations (version) values ('20261224000110');
