import { keyOperations } from '@/lib/api/operations/keys';
import { managementRoute } from '@/lib/api/routes';
import { rotateKey } from '@/lib/keys/rotate';

export const POST = managementRoute(keyOperations.rotate, ({ actor, body }) => rotateKey(actor, body));
