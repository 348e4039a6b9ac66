import { ownerOperations } from '@/lib/api/operations/owners';
import { managementRoute } from '@/lib/api/routes';
import { pageOfShortList } from '@/lib/api/short-list';
import { createOrg, listOrgs } from '@/lib/owners/orgs';

export const GET = managementRoute(ownerOperations.listOrgs, async ({ actor, query }) =>
  pageOfShortList('orgs', await listOrgs(actor), query),
);

export const POST = managementRoute(ownerOperations.createOrg, ({ actor, body }) =>
  createOrg(actor, body.name),
);
