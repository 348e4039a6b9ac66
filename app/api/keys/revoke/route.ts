import { keyOperations } from '@/lib/api/operations/keys';
import { managementRoute } from '@/lib/api/routes';
import { revokeKey } from '@/lib/keys/revoke';

export const POST = managementRoute(keyOperations.revoke, ({ actor, body }) => revokeKey(actor, body.key_id));
