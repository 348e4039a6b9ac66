import type { Spend } from '../../platform/base/limits';
import type { VerifiedKey } from '../../platform/base/verdicts';
import { errorResponse, replyResponse } from '../../platform/http/respond';
import type { Attempt } from '../verify/attempt';
import { verify } from '../verify/pipeline';
import type { Admitted, PipelineRules, Verdict } from '../verify/verdict';
import { admittedResponse, refusalReply, verdictHeaders } from './answer';
import { isAppFault } from './app-faults';
import { Bill } from './bill';
import { refund } from './reservation';
import { isNextAnswer, thrownResponse } from './thrown';

export interface GuardRules extends PipelineRules {
  /** In place of `spend`, for a handler that pays for its work with a `Bill`. */
  spendOnCommit?: Spend | undefined;
}

/** How a handler can bear on what its request is charged. */
export interface Charges {
  /** For a failure that the response's status does not show. */
  refund: () => Promise<void>;
  bill: Bill | undefined;
}

export type Handle = (key: VerifiedKey, charges: Charges) => Response | Promise<Response>;

// Not `instanceof`: some servers replace the global class.
export const isResponse = (value: Partial<Response> | undefined) => typeof value?.headers?.get === 'function';

/** The pipeline around a route's handler. A request whose handler fails is refunded, while its row is written. */
export async function guard(attempt: Attempt, rules: GuardRules, handle: Handle): Promise<Response> {
  const { spendOnCommit, cost = 1 } = rules;
  let refunding: Promise<void> | undefined;

  async function respond(verdict: Admitted, bill?: Bill): Promise<Response> {
    const headers = verdictHeaders(verdict, attempt.id, rules);
    let returned = false;
    try {
      const response = await handle(verdict.key, { refund: () => refund(attempt, verdict), bill });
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

  /** The bill has the last word on the verdict, which is logged and answered as if admission had said so. */
  async function run(verdict: Admitted): Promise<Response> {
    if (!spendOnCommit || !verdict.terms) return respond(verdict);
    const bill = new Bill(attempt, verdict.terms, cost, spendOnCommit);
    const response = await respond(verdict, bill);
    await bill.close();
    verdict.standings.push(...bill.standings);
    if (!bill.refusal) return admittedResponse(response, verdictHeaders(verdict, attempt.id, rules));
    return replyResponse(refusalReply(Object.assign(verdict as Verdict, bill.refusal), attempt.id, rules));
  }

  try {
    const verdict = await verify(attempt, spendOnCommit ? { ...rules, exempt: 'periods' } : rules, run);
    await refunding;
    return verdict.valid ? verdict.answer : replyResponse(refusalReply(verdict, attempt.id, rules));
  } catch (error) {
    return errorResponse(attempt.instance, error, attempt.id);
  }
}
