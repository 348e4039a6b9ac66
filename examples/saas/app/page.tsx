import Link from 'next/link';
import { supabaseForPerson } from '@/lib/supabase';
import { createTeam, signIn, signOut, signUp } from './actions';

function SignIn() {
  return (
    <form action={signIn} className="card">
      <label>
        Email <input name="email" type="email" required />
      </label>
      <label>
        Password <input name="password" type="password" required />
      </label>
      <button>Sign in</button>
      <button formAction={signUp}>Sign up</button>
    </form>
  );
}

async function Teams() {
  const { data } = await (await supabaseForPerson()).from('teams').select().order('name').throwOnError();
  return (
    <>
      <ul>
        {data.map(({ id, name }) => (
          <li key={id}>
            <Link href={`/teams/${id}`}>{name}</Link>
          </li>
        ))}
      </ul>
      <form action={createTeam} className="card">
        <label>
          Team name <input name="name" maxLength={60} required />
        </label>
        <button>Create team</button>
        <button formAction={signOut} formNoValidate>
          Sign out
        </button>
      </form>
    </>
  );
}

export default async function Page({ searchParams }: { searchParams: Promise<{ problem?: string }> }) {
  const { user } = (await (await supabaseForPerson()).auth.getUser()).data;
  const { problem } = await searchParams;
  return (
    <>
      <h1>{user ? 'Your teams' : 'Welcome'}</h1>
      {problem && <p role="alert">{problem}</p>}
      {user ? <Teams /> : <SignIn />}
    </>
  );
}
