import type { VerifiedKey } from '../base/verdicts';
import { errorResponse, replyResponse } from '../http/respond';
import type { Attempt } from '../verify/attempt';
import { verify } from '../verify/pipeline';
import type { Admitted, PipelineRules } from '../verify/verdict';
import { admittedResponse, refusalReply, verdictHeaders } from './answer';
import { isAppFault } from './app-faults';
import { refund } from './reservation';
import { isNextAnswer, thrownResponse } from './thrown';

/** `refund` is for a failure that the response's status does not show. */
export type Handle = (key: VerifiedKey, refund: () => Promise<void>) => Response | Promise<Response>;

// Not `instanceof`: some servers replace the global class.
export const isResponse = (value: Partial<Response> | undefined) => typeof value?.headers?.get === 'function';

/** The pipeline around a route's handler. A request whose handler fails is refunded, while its row is written. */
export async function guard(attempt: Attempt, rules: PipelineRules, handle: Handle): Promise<Response> {
  let refunding: Promise<void> | undefined;

  async function run(verdict: Admitted): Promise<Response> {
    const headers = verdictHeaders(verdict, attempt.id, rules);
    let returned = false;
    try {
      const response = await handle(verdict.key, () => refund(attempt, verdict));
      returned = true;
      if (!isResponse(response)) throw new TypeError('A guarded handler must return a Response');
      if (response.status >= 500) refunding = refund(attempt, verdict);
      return admittedResponse(response, headers);
    } catch (error) {
      // A handler that returned, or that slipped in settling, has done its work.
      if (!returned && !isAppFault(error) && !isNextAnswer(error)) refunding = refund(attempt, verdict);
      return admittedResponse(thrownResponse(error, attempt), headers);
    }
  }

  try {
    const verdict = await verify(attempt, rules, run);
    await refunding;
    return verdict.valid ? verdict.answer : replyResponse(refusalReply(verdict, attempt.id, rules));
  } catch (error) {
    return errorResponse(attempt.instance, error, attempt.id);
  }
}
