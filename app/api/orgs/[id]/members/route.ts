import { ownerOperations } from '@/lib/api/operations/owners';
import { managementRoute } from '@/lib/api/routes';
import { pageOfShortList } from '@/lib/api/short-list';
import { listMembers, putMember } from '@/lib/owners/members';

export const GET = managementRoute(ownerOperations.listMembers, async ({ actor, params, query }) =>
  pageOfShortList('members', await listMembers(actor, params.id), query),
);

export const POST = managementRoute(ownerOperations.putMember, ({ actor, params, body }) =>
  putMember(actor, params.id, body),
);
