import { ownerOperations } from '@/lib/api/operations/owners';
import { managementRoute } from '@/lib/api/routes';
import { createOrg, listOrgs } from '@/lib/owners/orgs';

export const GET = managementRoute(ownerOperations.listOrgs, async ({ actor }) => ({
  orgs: await listOrgs(actor),
}));

export const POST = managementRoute(ownerOperations.createOrg, ({ actor, body }) =>
  createOrg(actor, body.name),
);
