import type { VerifiedKey } from '../base/verdicts';
import { errorResponse, replyResponse } from '../http/respond';
import { settleSpend } from '../limits/settle';
import { admittedResponse, refusalReply, verdictHeaders } from './answer';
import type { Attempt } from './attempt';
import { type PipelineRules, recordAdmitted, type Verdict } from './conclude';
import { verify } from './pipeline';
import { isNextAnswer, thrownResponse } from './thrown';

/** Settles at nothing, which changes nothing if the handler has settled already. */
async function refund(
  { instance, id }: Attempt,
  { spend, terms }: NonNullable<Verdict['reserved']>,
): Promise<void> {
  const nothing = Object.fromEntries(Object.keys(spend).map((meter) => [meter, 0]));
  await settleSpend(instance, { request_id: id, spend: nothing }, terms).catch((err: unknown) => {
    instance.log.error({ err, request_id: id }, 'Could not refund a request that failed');
  });
}

/** The whole pipeline around one handler: verify, run, record, respond. */
export async function guard(
  attempt: Attempt,
  rules: PipelineRules,
  handle: (key: VerifiedKey) => Response | Promise<Response>,
): Promise<Response> {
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
  try {
    response = admittedResponse(await handle(verdict.key), headers);
    failed = response.status >= 500;
  } catch (error) {
    response = admittedResponse(thrownResponse(error, attempt), headers);
    failed = !isNextAnswer(error);
  }
  const recording = recordAdmitted(attempt, verdict, response.status);
  if (failed && verdict.reserved) await refund(attempt, verdict.reserved);
  await recording;
  return response;
}
