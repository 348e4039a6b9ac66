import { nexus } from '@/lib/nexus';
import { myMembership } from '@/lib/teams';

export const { GET, POST, PUT, PATCH, DELETE } = nexus.handlers({
  basePath: '/api/nexus',
  async authorize(request, asked) {
    const me = await myMembership(asked?.replace('tenant:', ''));
    return me && { owner: `tenant:${me.team_id}`, role: me.role, actor: me.email };
  },
});
