import { scopeOperations } from '@/lib/api/operations/scopes';
import { managementRoute } from '@/lib/api/routes';
import { deleteScope } from '@/lib/scopes/edit';

export const DELETE = managementRoute(scopeOperations.delete, ({ actor, params }) =>
  deleteScope(actor, params.name),
);
