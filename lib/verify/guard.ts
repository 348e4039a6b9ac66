import type { VerifiedKey } from '../base/verdicts';
import { errorResponse, replyResponse } from '../http/respond';
import { admittedResponse, refusalReply, verdictHeaders } from './answer';
import { isAppFault } from './app-faults';
import type { Attempt } from './attempt';
import { type PipelineRules, recordAdmitted, type Verdict } from './conclude';
import { verify } from './pipeline';
import { refund } from './reservation';
import { isNextAnswer, thrownResponse } from './thrown';

/** `refund` is for a failure that the response's status does not show. */
export type Handle = (key: VerifiedKey, refund: () => Promise<void>) => Response | Promise<Response>;

// Not `instanceof`: some servers replace the global class.
export const isResponse = (value: Partial<Response> | undefined) => typeof value?.headers?.get === 'function';

/** The whole pipeline around one handler: verify, run, record, respond. */
export async function guard(attempt: Attempt, rules: PipelineRules, handle: Handle): Promise<Response> {
  let verdict: Verdict;
  try {
    verdict = await verify(attempt, rules);
  } catch (error) {
    return errorResponse(attempt.instance, error, attempt.id);
  }
  if (!verdict.valid) return replyResponse(refusalReply(verdict, attempt.id, rules));

  const headers = verdictHeaders(verdict, attempt.id, rules);
  let response: Response;
  let failed: boolean;
  let returned = false;
  try {
    response = await handle(verdict.key, () => refund(attempt, verdict));
    returned = true;
    if (!isResponse(response)) throw new TypeError('A guarded handler must return a Response');
    response = admittedResponse(response, headers);
    failed = response.status >= 500;
  } catch (error) {
    response = admittedResponse(thrownResponse(error, attempt), headers);
    // A handler that returned, or that slipped in settling, has done its work.
    failed = !returned && !isAppFault(error) && !isNextAnswer(error);
  }
  const recording = recordAdmitted(attempt, verdict, response.status);
  if (failed) await refund(attempt, verdict);
  await recording;
  return response;
}
