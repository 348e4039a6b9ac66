-- The app as it was before it had API keys, with policies that were not written with keys in mind.

create table public.profiles (
  id uuid primary key,
  email text not null
);

create function public.add_profile() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
  insert into public.profiles values (new.id, new.email);
  return new;
end $$;
create trigger add_profile after insert on auth.users for each row execute function public.add_profile();

create table public.teams (
  id uuid primary key default gen_random_uuid(),
  name text not null check (char_length(name) between 1 and 60)
);

create table public.memberships (
  team_id uuid not null references public.teams on delete cascade,
  user_id uuid not null,
  email text not null,
  role text not null check (role in ('admin', 'member')),
  primary key (team_id, user_id)
);
create index on public.memberships (user_id);

create table public.projects (
  id uuid primary key default gen_random_uuid(),
  team_id uuid not null references public.teams on delete cascade,
  name text not null check (char_length(name) between 1 and 100),
  showcased boolean not null default false
);
create index on public.projects (team_id);

create function public.my_teams(variadic roles text[]) returns setof uuid
language sql stable security definer set search_path = '' as $$
  select team_id from public.memberships where user_id = auth.uid() and role = any (roles)
$$;

create function public.create_team(team_name text) returns uuid
language sql security definer set search_path = '' as $$
  with team as (insert into public.teams (name) values (team_name) returning id)
  insert into public.memberships select id, auth.uid(), auth.jwt() ->> 'email', 'admin' from team returning team_id
$$;

create function public.add_member(team uuid, member_email text, member_role text) returns boolean
language plpgsql security definer set search_path = '' as $$
begin
  insert into public.memberships
  select team, id, email, member_role from public.profiles
  where email = lower(member_email) and team in (select public.my_teams('admin'))
  on conflict do nothing;
  return found;
end $$;

alter table public.profiles enable row level security;
alter table public.teams enable row level security;
alter table public.memberships enable row level security;
alter table public.projects enable row level security;

revoke all on public.profiles, public.teams, public.memberships, public.projects from anon, authenticated;
revoke all on function public.my_teams, public.create_team, public.add_member from public, anon;
grant select on public.profiles, public.teams to authenticated;
grant select, delete on public.memberships to authenticated;
grant select, insert, update, delete on public.projects to authenticated;
grant execute on function public.my_teams, public.create_team, public.add_member to authenticated;

create policy "Signed-in users see each other's profiles" on public.profiles for select to authenticated
  using (true);
create policy "Members see their teams" on public.teams for select to authenticated
  using (id in (select public.my_teams('admin', 'member')));
create policy "Members see each other" on public.memberships for select to authenticated
  using (team_id in (select public.my_teams('admin', 'member')));
create policy "Admins remove others" on public.memberships for delete to authenticated
  using (team_id in (select public.my_teams('admin')) and user_id <> (select auth.uid()));
create policy "Members work on their team's projects" on public.projects for all
  using (team_id in (select team_id from public.memberships where user_id = (select auth.uid())));
create policy "Anyone sees showcased projects" on public.projects for select
  using (showcased);
