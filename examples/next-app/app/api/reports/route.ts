import { requireScopes } from '@nexus/auth';

export const GET = requireScopes(['read'])(async (request, key) => {
  return Response.json({ reports: [], for: key.owner.label });
});
