import { pageOrCsv } from '@/lib/api/exportable';
import { auditOperations } from '@/lib/api/operations/audit';
import { managementRoute } from '@/lib/api/routes';
import { listEvents } from '@/lib/audit/list';
import { eventObject } from '@/lib/audit/schemas';

export const GET = managementRoute(auditOperations.list, ({ actor, query }) =>
  pageOrCsv('events', eventObject, query, (page) => listEvents(actor, page)),
);
