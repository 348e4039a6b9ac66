import { OwnerUsage } from '@nexus/auth/react';
import { notFound } from 'next/navigation';
import { addMember, removeMember } from '@/app/actions';
import { supabaseForPerson } from '@/lib/supabase';
import { type Membership, myMembership } from '@/lib/teams';
import { TeamKeys } from './api-keys';
import { buyPack, buyPlan } from './checkout';

interface PageProps {
  params: Promise<{ team: string }>;
  searchParams: Promise<{ problem?: string; billing?: string }>;
}

export default async function Page({ params, searchParams }: PageProps) {
  const [{ team }, { problem, billing }] = await Promise.all([params, searchParams]);
  const me = (await myMembership(team)) ?? notFound();
  const supabase = await supabaseForPerson();
  const { data } = await supabase
    .from('memberships')
    .select()
    .eq('team_id', team)
    .order('email')
    .throwOnError();
  return (
    <>
      <section>
        <TeamKeys teamId={team} />
      </section>
      <section>
        <OwnerUsage api="/api/nexus" owner={`tenant:${team}`} />
      </section>
      {me.role === 'admin' && (
        <section>
          <h2>Billing</h2>
          <p>
            Pro allows 100,000 requests a month, for a monthly fee and a price for each. A pack pays for
            10,000 beyond your plan's limit, and lasts a year.
          </p>
          {billing === 'subscribed' && <p role="alert">This team already has a subscription.</p>}
          <form className="card">
            <button formAction={buyPlan.bind(null, team)}>Subscribe to Pro</button>
            <button formAction={buyPack.bind(null, team)}>Buy a pack</button>
          </form>
        </section>
      )}
      <section>
        <h2>Members</h2>
        <ul>
          {data.map(({ user_id, email, role }: Membership) => (
            <li key={user_id}>
              {email} ({role})
              {me.role === 'admin' && user_id !== me.user_id && (
                <form action={removeMember.bind(null, team, user_id)}>
                  <button aria-label={`Remove ${email}`}>Remove</button>
                </form>
              )}
            </li>
          ))}
        </ul>
        {problem && <p role="alert">{problem}</p>}
        {me.role === 'admin' && (
          <form action={addMember.bind(null, team)} className="card">
            <label>
              Email <input name="email" type="email" required />
            </label>
            <label>
              Role
              <select name="role">
                <option>member</option>
                <option>admin</option>
              </select>
            </label>
            <button>Add member</button>
          </form>
        )}
      </section>
    </>
  );
}
