import { serviceOperations } from '@/lib/api/operations/service';
import { serviceRoute } from '@/lib/api/routes';
import { metrics } from '@/lib/metrics';

export const GET = serviceRoute(serviceOperations.metrics, async () => {
  const { registry } = metrics();
  return new Response(await registry.metrics(), { headers: { 'Content-Type': registry.contentType } });
});
