import { auditOperations } from '@/lib/api/operations/audit';
import { managementRoute } from '@/lib/api/routes';
import { listEvents } from '@/lib/audit/list';

export const GET = managementRoute(auditOperations.list, ({ actor, query }) => listEvents(actor, query));
