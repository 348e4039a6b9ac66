import { createClient } from '@supabase/supabase-js';
import { nexus } from '@/lib/nexus';
import { publishableKey, url } from '@/lib/supabase';

export const GET = nexus.requireScopes(['projects.read'], { owner: 'tenant' })(async (request, key) => {
  const supabase = createClient(url, publishableKey, { accessToken: () => nexus.accessTokenFor(key) });
  const { data } = await supabase.from('projects').select('id, name').throwOnError();
  return Response.json({ projects: data });
});

export const POST = nexus.requireScopes(['projects.write'], { owner: 'tenant' })(async (request, key) => {
  const supabase = createClient(url, publishableKey, { accessToken: () => nexus.accessTokenFor(key) });
  const { name } = await request.json().catch(() => ({}));
  const { error } = await supabase.from('projects').insert({ name, team_id: key.owner.external_id });
  return error
    ? Response.json({ error: error.message }, { status: 400 })
    : Response.json({ name }, { status: 201 });
});
