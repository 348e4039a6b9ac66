import { eventListObject, listEventsRequest } from '../../audit/schemas';
import type { ManagementOperation } from '../operation';

export const auditOperations = {
  list: {
    method: 'GET',
    path: '/api/audit-logs',
    summary: 'Read the audit log',
    scope: 'audit.read',
    query: listEventsRequest,
    response: eventListObject,
  },
} as const satisfies Record<string, ManagementOperation>;
