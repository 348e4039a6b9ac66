create policy "A tenant's keys can read its rows" on public.projects
  for select to authenticated
  using (team_id = (select eco_key.tenant_id()::uuid) and (select eco_key.has_scope('projects.read')));

create policy "A tenant's keys can insert its rows" on public.projects
  for insert to authenticated
  with check (team_id = (select eco_key.tenant_id()::uuid) and (select eco_key.has_scope('projects.write')));

create policy "A tenant's keys can update its rows" on public.projects
  for update to authenticated
  using (team_id = (select eco_key.tenant_id()::uuid) and (select eco_key.has_scope('projects.write')));

create policy "A tenant's keys can delete its rows" on public.projects
  for delete to authenticated
  using (team_id = (select eco_key.tenant_id()::uuid) and (select eco_key.has_scope('projects.write')));
