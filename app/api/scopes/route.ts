import { scopeOperations } from '@/lib/api/operations/scopes';
import { managementRoute } from '@/lib/api/routes';
import { listScopes } from '@/lib/scopes/catalogue';

export const GET = managementRoute(scopeOperations.list, async ({ actor }) => ({
  scopes: await listScopes(actor),
}));
