import { webhookOperations } from '@/lib/api/operations/webhooks';
import { managementRoute } from '@/lib/api/routes';
import { sendTest } from '@/lib/webhooks/deliveries';

export const POST = managementRoute(webhookOperations.test, ({ actor, params }) =>
  sendTest(actor, params.id),
);
