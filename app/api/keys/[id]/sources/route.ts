import { usageOperations } from '@/lib/api/operations/usage';
import { managementRoute } from '@/lib/api/routes';
import { listKeySources } from '@/lib/usage/logs';

export const GET = managementRoute(usageOperations.sources, ({ actor, params, query }) =>
  listKeySources(actor, params.id, query),
);
