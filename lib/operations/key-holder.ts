import type { Incoming } from '../http/input';
import { errorReply, type HeaderList, type Reply, uncachedReply } from '../http/respond';
import type { Instance } from '../instance/instance';
import { refusalReply, verdictHeaders } from '../verify/answer';
import { type Attempt, describeHeaders } from '../verify/attempt';
import { type PipelineRules, recordAdmitted, type Verdict } from '../verify/conclude';
import { verify } from '../verify/pipeline';

/** Judges the caller's key, and only then does its work. */
export async function answerKeyHolder(
  attempt: Attempt,
  rules: PipelineRules,
  work: (verdict: Verdict & { valid: true }) => Promise<unknown>,
): Promise<Reply> {
  const { instance, id } = attempt;
  const verdict = await verify(attempt, rules);
  if (!verdict.valid) return refusalReply(verdict, id, rules);
  const reply = await work(verdict).then(
    (body) => uncachedReply(body, id),
    (error: unknown) => errorReply(instance, error, id),
  );
  const isNew = ([name]: HeaderList[number]) => !reply.headers.some(([taken]) => taken === name);
  reply.headers.push(...verdictHeaders(verdict, id, rules).filter(isNew));
  await recordAdmitted(attempt, verdict, reply.status);
  return reply;
}

/** Makes an operation's `serve` of a function that may throw. */
export const serving =
  (answer: (attempt: Attempt, request: Incoming) => Promise<Reply>) =>
  (instance: Instance, request: Incoming) => {
    const attempt = describeHeaders(instance, request.headers, request.method, request.target);
    return answer(attempt, request).catch((error: unknown) => errorReply(instance, error, attempt.id));
  };
