'use server';

import { revalidatePath } from 'next/cache';
import { redirect } from 'next/navigation';
import { supabaseForPerson } from '@/lib/supabase';

const field = (form: FormData, name: string) => String(form.get(name) ?? '');

function complain(path: string, problem: string): never {
  redirect(`${path}?${new URLSearchParams({ problem })}`);
}

async function enter(how: 'signUp' | 'signInWithPassword', form: FormData) {
  const { auth } = await supabaseForPerson();
  const { error } = await auth[how]({ email: field(form, 'email'), password: field(form, 'password') });
  if (error) complain('/', error.message);
  redirect('/');
}

export const signIn = async (form: FormData) => enter('signInWithPassword', form);
export const signUp = async (form: FormData) => enter('signUp', form);

export async function signOut() {
  await (await supabaseForPerson()).auth.signOut();
  redirect('/');
}

export async function createTeam(form: FormData) {
  const { data, error } = await (
    await supabaseForPerson()
  ).rpc('create_team', { team_name: field(form, 'name') });
  if (error) complain('/', error.message);
  redirect(`/teams/${data}`);
}

export async function addProject(team_id: string, form: FormData) {
  await (
    await supabaseForPerson()
  )
    .from('projects')
    .insert({ team_id, name: field(form, 'name') })
    .throwOnError();
  revalidatePath(`/teams/${team_id}`);
}

export async function addMember(team: string, form: FormData) {
  const member = { team, member_email: field(form, 'email'), member_role: field(form, 'role') };
  const { data: added } = await (await supabaseForPerson()).rpc('add_member', member);
  if (!added) complain(`/teams/${team}/settings`, 'No one else has signed up with that email.');
  redirect(`/teams/${team}/settings`);
}

export async function removeMember(team_id: string, user_id: string) {
  await (await supabaseForPerson()).from('memberships').delete().match({ team_id, user_id }).throwOnError();
  revalidatePath(`/teams/${team_id}/settings`);
}
