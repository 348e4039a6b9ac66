import { NexusError, unavailable } from '../../platform/base/errors';
import type { Attempt } from './attempt';
import { judge } from './judge';
import { orderOf } from './orders';
import { soleKey } from './read-key';
import { record } from './record';
import { recorderOf } from './recorder';
import { ServiceChanged } from './service';
import { traceVerdict } from './trace';
import { warnOfUnknownScopes } from './unknown-scopes';
import type { Admitted, PipelineRules, Verdict } from './verdict';

/** Runs an admitted request. It must not throw: whatever happens is an answer, whose status is logged. */
type Handler = (verdict: Admitted) => Promise<{ status: number }>;

/** The whole way of a request: read, recall, decide, admit, handle, record. */
async function pass(attempt: Attempt, rules: PipelineRules, handle?: Handler) {
  const { instance, id } = attempt;
  const order = orderOf(instance);
  const presented = rules.refusal ?? soleKey(attempt.credentials);
  const question = { attempt, rules, presented, final: !handle };

  const cached = order.recall(question);
  const facts = cached ?? (await order.lookUp(question));
  let verdict = await order.admit(await judge(question, facts, cached !== undefined));
  if (cached && 'fresh' in verdict) {
    // The cached facts were stale, and nothing has been counted. Once more, on the facts as they are.
    verdict = await order.admit(await judge(question, verdict.fresh ?? (await order.lookUp(question))));
  }
  if ('fresh' in verdict) throw new ServiceChanged();
  instance.log.debug({ request_id: id, key_id: verdict.stored?.id, code: verdict.code }, 'Verdict');
  traceVerdict(attempt, verdict);

  const answer = verdict.valid && handle ? await handle(verdict) : undefined;
  if (!verdict.logged) await record(attempt, verdict, answer?.status);
  return Object.assign(verdict, { answer });
}

/** A request's verdict, with the handler's answer if that ran. It is in the log. Any failure is a 503, never a verdict. */
export function verify(attempt: Attempt, rules: PipelineRules): Promise<Verdict>;
export function verify<Answer extends { status: number }>(
  attempt: Attempt,
  rules: PipelineRules,
  handle: (verdict: Admitted) => Promise<Answer>,
): Promise<(Admitted & { answer: Answer }) | (Verdict & { valid: false })>;
export async function verify(attempt: Attempt, rules: PipelineRules, handle?: Handler): Promise<Verdict> {
  const { instance, service } = attempt;
  // Outside the `try`: a missing setting is no outage, and its error names it.
  const { metrics } = instance;
  try {
    if (!recorderOf(instance).hasRoom) throw new Error('Too many requests are waiting to be logged');
    const verdict = await pass(attempt, rules, handle);
    if (service) metrics.verdict('VALID');
    metrics.verdict(verdict.code);
    if (verdict.code === 'INSUFFICIENT_SCOPES') await warnOfUnknownScopes(instance, [rules], rules.remote);
    return verdict;
  } catch (error) {
    if (error instanceof ServiceChanged) throw error;
    metrics.verdict('UNAVAILABLE');
    traceVerdict(attempt, { code: 'UNAVAILABLE' });
    throw error instanceof NexusError ? error : unavailable(error);
  }
}
