import { supabaseForPerson } from './supabase';

export interface Membership {
  team_id: string;
  user_id: string;
  email: string;
  role: 'admin' | 'member';
}

/** The signed-in person's place in a team, or null if they have none. */
export async function myMembership(teamId: string | undefined): Promise<Membership | null> {
  const supabase = await supabaseForPerson();
  const { user } = (await supabase.auth.getUser()).data;
  if (!user || !teamId) return null;
  const { data } = await supabase.from('memberships').select().match({ team_id: teamId, user_id: user.id });
  return data?.[0] ?? null;
}
