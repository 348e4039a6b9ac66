import { serviceOperations } from '@/lib/api/operations/service';
import { openRoute } from '@/lib/api/routes';
import { checkReadiness } from '@/lib/health';

export const GET = openRoute(serviceOperations.ready, checkReadiness);
