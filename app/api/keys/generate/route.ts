import { keyOperations } from '@/lib/api/operations/keys';
import { managementRoute } from '@/lib/api/routes';
import { createKey } from '@/lib/keys/create';

export const POST = managementRoute(keyOperations.create, ({ actor, body }) => createKey(actor, body));
