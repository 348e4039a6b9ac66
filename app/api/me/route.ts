import { ownerOperations } from '@/lib/api/operations/owners';
import { managementRoute } from '@/lib/api/routes';
import { getProfile } from '@/lib/owners/profile';

export const GET = managementRoute(ownerOperations.profile, ({ actor }) => getProfile(actor));
