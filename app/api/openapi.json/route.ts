import { describeApi } from '@/lib/api/openapi';
import { serviceOperations } from '@/lib/api/operations/service';
import { serviceRoute } from '@/lib/api/routes';

export const GET = serviceRoute(serviceOperations.reference, describeApi);
