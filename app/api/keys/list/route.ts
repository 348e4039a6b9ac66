import { keyOperations } from '@/lib/api/operations/keys';
import { managementRoute } from '@/lib/api/routes';
import { listKeys } from '@/lib/keys/list';

export const GET = managementRoute(keyOperations.list, ({ actor, query }) => listKeys(actor, query));
