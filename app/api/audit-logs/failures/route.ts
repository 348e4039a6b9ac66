import { auditOperations } from '@/lib/api/operations/audit';
import { managementRoute } from '@/lib/api/routes';
import { listFailureSources } from '@/lib/audit/failures';

export const GET = managementRoute(auditOperations.failures, ({ actor, query }) =>
  listFailureSources(actor, query.hours),
);
