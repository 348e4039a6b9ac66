import { requireScopes, sql, withKeyOwner } from '@nexus/auth';
import type { NextRequest } from 'next/server';

const ownOrg = requireScopes(['read'], { orgParam: 'org' });

export const GET = ownOrg(
  async (request: NextRequest, key, context: RouteContext<'/api/orgs/[org]/reports'>) => {
    const { org } = await context.params;
    const { rows } = await withKeyOwner(key, (db) =>
      sql`select auth.jwt() ->> 'owner_id' as owner`.execute(db),
    );
    return Response.json({ org, year: request.nextUrl.searchParams.get('year'), rows });
  },
);
