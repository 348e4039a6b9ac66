import { signedInUser } from '@nexus/auth';
import { notFound, redirect } from 'next/navigation';
import { supabaseForPerson } from './supabase';

async function roleIn(teamId: string, userId: string): Promise<'admin' | 'member' | null> {
  const supabase = await supabaseForPerson();
  const { data } = await supabase.from('memberships').select().eq('user_id', userId).throwOnError();
  // Compared here, because Postgres would also match the id in capitals, which names another tenant.
  return data.find(({ team_id }) => team_id === teamId)?.role ?? null;
}

/** The signed-in member of a team. It sends a visitor to sign in, and shows an outsider a 404. */
export async function requireMember(teamId: string) {
  const user = (await signedInUser(await supabaseForPerson())) ?? redirect('/');
  const role = (await roleIn(teamId, user.id)) ?? notFound();
  return { ...user, role };
}
