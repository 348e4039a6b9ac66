import { serviceOperations } from '@/lib/api/operations/service';
import { serviceRoute } from '@/lib/api/routes';
import { checkReadiness } from '@/lib/health';

export const GET = serviceRoute(serviceOperations.ready, checkReadiness);
