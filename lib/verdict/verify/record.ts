import { STEP_DEADLINE_MS, withDeadline } from '../../platform/concurrency/deadline';
import { type Attempt, logRowOf } from './attempt';
import { recorderOf } from './recorder';
import { statusOf, type Verdict } from './verdict';

/** Waits for the request's row. An admitted one has been counted, so its answer goes out even while that is retried. */
export function record(attempt: Attempt, verdict: Verdict, status: number = statusOf(verdict.code)) {
  const { instance, id, startedAt } = attempt;
  let written = recorderOf(instance).record(logRowOf(attempt, verdict, status), verdict.touches);
  if (!verdict.valid) return written;
  if (status === 503) {
    // A handler that has already waited out a frozen database does not wait for it a second time.
    const timeLeft = STEP_DEADLINE_MS - (performance.now() - startedAt);
    written = withDeadline(written, Math.max(timeLeft, 250), 'Postgres');
  }
  return written.catch((err: unknown) => {
    instance.log.warn({ err, request_id: id }, 'Answered a request before its log row was written');
  });
}
