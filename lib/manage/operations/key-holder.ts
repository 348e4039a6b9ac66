import type { Incoming } from '../../platform/http/input';
import { errorReply, type HeaderList, type Reply, uncachedReply } from '../../platform/http/respond';
import type { Instance } from '../../platform/instance/instance';
import { refusalReply, verdictHeaders } from '../../verdict/guard/answer';
import { type Attempt, describeHeaders } from '../../verdict/verify/attempt';
import type { Admitted, PipelineRules } from '../../verdict/verify/verdict';
import { verify } from '../../verdict/verify/pipeline';

/** Judges the caller's key, and only then does its work. */
export async function answerKeyHolder(
  attempt: Attempt,
  rules: PipelineRules,
  work: (verdict: Admitted) => Promise<unknown>,
): Promise<Reply> {
  const { instance, id } = attempt;
  const verdict = await verify(attempt, rules, (admitted) =>
    work(admitted).then(
      (body) => uncachedReply(body, id),
      (error: unknown) => errorReply(instance, error, id),
    ),
  );
  if (!verdict.valid) return refusalReply(verdict, id, rules);
  const { headers } = verdict.answer;
  const isNew = ([name]: HeaderList[number]) => !headers.some(([taken]) => taken === name);
  headers.push(...verdictHeaders(verdict, id, rules).filter(isNew));
  return verdict.answer;
}

/** Makes an operation's `serve` of a function that may throw. */
export const serving =
  (answer: (attempt: Attempt, request: Incoming) => Promise<Reply>) =>
  (instance: Instance, request: Incoming) => {
    const attempt = describeHeaders(instance, request.headers, request.method, request.target);
    return answer(attempt, request).catch((error: unknown) => errorReply(instance, error, attempt.id));
  };
