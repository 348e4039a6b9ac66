import { serviceOperations } from '@/lib/api/operations/service';
import { serviceRoute } from '@/lib/api/routes';
import { runDueWork } from '@/lib/due-work';
import { unavailable } from '@/lib/errors';

async function work() {
  const failed = await runDueWork();
  if (failed.length > 0) throw unavailable(undefined, `Background work (${failed.join(', ')})`);
  return { status: 'ok' } as const;
}

// Schedulers differ in which method they send.
export const GET = serviceRoute(serviceOperations.cronByGet, work);
export const POST = serviceRoute(serviceOperations.cronByPost, work);
