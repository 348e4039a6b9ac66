import { randomUUID } from 'node:crypto';
import { runDueWork } from '../background/due-work';
import { warnOfUnreportedUsage } from '../background/unreported-usage';
import { unauthenticated } from '../../platform/http/challenge';
import type { Instance } from '../../platform/instance/instance';
import { answer } from '../../platform/http/answer';
import { toResponse } from './http';
import { requireToken } from './operator-token';
import { serviceOperations } from './service';

/** Due work as a route of the app's own. Unlike our server's, it does not say that it is off. */
export async function serveCron(instance: Instance, request: Request): Promise<Response> {
  // Next tries the route while it builds, and throws here to stop. That must reach Next, and not our log.
  const hasToken = request.headers.has('authorization');
  return answer(instance, randomUUID(), async () => {
    if (!instance.config.CRON_SECRET) {
      instance.log.warn({}, 'The cron route refuses everyone until CRON_SECRET is set');
      throw unauthenticated('Send CRON_SECRET as a bearer token', hasToken);
    }
    requireToken(instance.config, request, 'CRON_SECRET');
    await runDueWork(instance);
    const warning = await warnOfUnreportedUsage(instance);
    return toResponse(serviceOperations.cronByGet, { status: 'ok', warning });
  });
}
