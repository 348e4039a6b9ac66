import { errorResponse, withHeaders } from '../http/respond';
import { refusalResponse, verdictHeaders } from './answer';
import { type Attempt, type PipelineRules, recordAdmitted, type Verdict, verify } from './pipeline';
import type { VerifiedKey } from './types';

/** The status of Next's `redirect()`, `notFound()` and their kin, which answer by throwing. */
function thrownStatus(error: unknown): number | undefined {
  const digest = error instanceof Error && 'digest' in error ? String(error.digest) : '';
  const status = /^NEXT_(?:REDIRECT|HTTP_ERROR_FALLBACK);(?:.*;)?(\d{3});?$/s.exec(digest)?.[1];
  return status ? Number(status) : undefined;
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
    return errorResponse(error, attempt.id);
  }
  if (!verdict.valid) return refusalResponse(verdict, attempt.id);

  const headers = verdictHeaders(verdict, attempt.id);
  let response: Response;
  try {
    response = withHeaders(await handle(verdict.key), headers);
  } catch (error) {
    const status = thrownStatus(error);
    if (status) {
      await recordAdmitted(attempt, verdict, status);
      throw error;
    }
    response = withHeaders(errorResponse(error, attempt.id), headers);
  }
  await recordAdmitted(attempt, verdict, response.status);
  return response;
}
