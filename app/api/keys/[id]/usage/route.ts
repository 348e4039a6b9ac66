import { usageOperations } from '@/lib/api/operations/usage';
import { managementRoute } from '@/lib/api/routes';
import { getUsage } from '@/lib/usage/buckets';

export const GET = managementRoute(usageOperations.usage, ({ actor, params, query }) =>
  getUsage(actor, params.id, query),
);
