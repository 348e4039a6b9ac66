import { addProject } from '@/app/actions';
import { supabaseForPerson } from '@/lib/supabase';

export default async function Page({ params }: { params: Promise<{ team: string }> }) {
  const { team } = await params;
  const { data } = await (
    await supabaseForPerson()
  )
    .from('projects')
    .select()
    .eq('team_id', team)
    .order('name');
  return (
    <section>
      <h2>Projects</h2>
      <ul>
        {data?.map(({ id, name }) => (
          <li key={id}>{name}</li>
        ))}
      </ul>
      <form action={addProject.bind(null, team)} className="card">
        <label>
          Project name <input name="name" maxLength={100} required />
        </label>
        <button>Add project</button>
      </form>
    </section>
  );
}
