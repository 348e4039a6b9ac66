import { signedInUser } from '@nexus/auth';
import { nexus } from '@/lib/nexus';
import { supabaseForPerson } from '@/lib/supabase';

export const { GET, POST, PUT, PATCH, DELETE } = nexus.handlers({
  basePath: '/api/nexus',
  user: async () => signedInUser(await supabaseForPerson()),
});
