import type { Spend } from '../../platform/base/limits';
import { parseFields } from '../../platform/input/fields';
import { type Instance, instancePart } from '../../platform/instance/instance';
import { type Settlement, settleRequest, settleSpend } from '../limits/settle';
import { blameApp } from './app-faults';
import { assertMeters } from './options';
import type { Attempt } from '../verify/attempt';
import type { Verdict } from '../verify/verdict';

const MAX_REMEMBERED = 10_000;

/** The latest requests that the app tried and failed to settle. Their work was done, so they are not refunded. */
const unsettledOf = instancePart('failed settlements', () => new Set<string>());

/** The library's `settle`. */
export async function settleForApp(
  instance: Instance,
  request: { request_id: string } | string | undefined,
  spend: Spend,
): Promise<Settlement> {
  const request_id = typeof request === 'string' ? request : request?.request_id;
  try {
    assertMeters(instance, spend);
    return await settleSpend(instance, parseFields(settleRequest, Object.entries({ request_id, spend })));
  } catch (err) {
    const id = settleRequest.shape.request_id.safeParse(request_id).data;
    const unsettled = unsettledOf(instance);
    if (id) unsettled.add(id);
    if (unsettled.size > MAX_REMEMBERED) unsettled.delete(unsettled.values().next().value as string);
    // Here, since a framework or the MCP SDK may catch it and tell only the client.
    instance.log.warn({ err, request_id: id }, 'Could not settle a request, so what it reserved stands');
    throw blameApp(err);
  }
}

/** Settles at nothing, unless the handler has settled, or tried to. Never fails. */
export async function refund({ instance, id }: Attempt, { reserved }: Verdict): Promise<void> {
  if (!reserved || unsettledOf(instance).has(id)) return;
  const nothing = Object.fromEntries(Object.keys(reserved.spend).map((meter) => [meter, 0]));
  await settleSpend(instance, { request_id: id, spend: nothing }, reserved.terms).catch((err: unknown) => {
    instance.log.error({ err, request_id: id }, 'Could not refund a request that failed');
  });
}
