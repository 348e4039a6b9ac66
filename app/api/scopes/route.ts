import { scopeOperations } from '@/lib/api/operations/scopes';
import { managementRoute } from '@/lib/api/routes';
import { listScopes } from '@/lib/scopes/catalogue';
import { createScope } from '@/lib/scopes/edit';

export const GET = managementRoute(scopeOperations.list, async ({ actor }) => ({
  scopes: await listScopes(actor),
}));

export const POST = managementRoute(scopeOperations.create, ({ actor, body }) => createScope(actor, body));
