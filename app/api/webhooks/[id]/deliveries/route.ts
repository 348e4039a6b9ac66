import { webhookOperations } from '@/lib/api/operations/webhooks';
import { managementRoute } from '@/lib/api/routes';
import { listDeliveries } from '@/lib/webhooks/deliveries';

export const GET = managementRoute(webhookOperations.deliveries, ({ actor, params, query }) =>
  listDeliveries(actor, params.id, query),
);
