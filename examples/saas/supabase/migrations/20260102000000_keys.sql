create policy "Keys reach only their owner's rows" on public.projects
  as restrictive for all to eco_key_holder
  using (team_id = (select eco_key.tenant_as(null::uuid)) and (select eco_key.mode() = 'live'));

create policy "Keys need a scope to select" on public.projects
  as restrictive for select to eco_key_holder
  using ((select eco_key.has_scope('projects.read')));

create policy "Keys need a scope to insert" on public.projects
  as restrictive for insert to eco_key_holder
  with check ((select eco_key.has_scope('projects.write')));

create policy "Keys need a scope to update" on public.projects
  as restrictive for update to eco_key_holder
  using ((select eco_key.has_scope('projects.write')));

create policy "Keys need a scope to delete" on public.projects
  as restrictive for delete to eco_key_holder
  using ((select eco_key.has_scope('projects.write')));

create policy "🔑 Keys are judged by their own policies" on public.projects
  for all to eco_key_holder
  using (true);

grant select, insert, update, delete on public.projects to eco_key_holder;
