import { unavailable } from '../../platform/base/errors';
import { overLimit, periodStandings, windowStandings } from '../limits/standing';
import { type Admission, admit } from './admit';
import { type Ending, logRowOf } from './attempt';
import type { Facts } from './facts';
import type { Case } from './judge';
import { statusOf, type Verdict } from './verdict';

/** Cached facts were stale, so nothing was counted or logged. `fresh` are the key's facts, if they had changed. */
export interface Stale {
  fresh: Facts | undefined;
}

const endingOf = ({ outcome, facts, question, metered }: Case): Ending => ({
  code: outcome,
  stored: facts?.key,
  cost: question.rules.cost,
  metered,
});

function admissionOf(judged: Case): Admission {
  const { question, facts, fromCache, outcome, windows, periods, reserved } = judged;
  const { attempt, final } = question;
  const { service } = attempt;
  return {
    outcome,
    cached: fromCache ? facts : undefined,
    windows,
    periods,
    reserves: reserved && { id: attempt.id, ...reserved },
    row: final || outcome !== 'VALID' ? logRowOf(attempt, endingOf(judged), statusOf(outcome)) : undefined,
    touch: !fromCache && facts?.unused ? facts.key.id : null,
    service: service && {
      cached: service.cached,
      row: logRowOf(service.attempt, { code: 'VALID', stored: service.cached.key }, 200),
    },
  };
}

function verdictOf(judged: Case, sent?: Admission): Verdict {
  const { decision, outcome, standings, reserved } = judged;
  // Not spread: this runs for every request, and copying showed in profiles.
  return Object.assign(
    endingOf(judged),
    outcome === decision.code ? decision : overLimit(outcome, standings),
    {
      standings,
      reserved,
      terms: judged.facts?.terms,
      logged: sent?.row !== undefined,
      touches: !sent && outcome === 'VALID' && judged.facts?.unused === true,
    },
  );
}

/** Has Postgres confirm the cached facts and take from the limits, in one statement, if there is any of that to do. */
export async function countInPostgres(judged: Case): Promise<Verdict | Stale> {
  const { question, fromCache, windows, periods } = judged;
  const { instance, service } = question.attempt;
  if (!fromCache && !service && windows.length + periods.length === 0) return verdictOf(judged);

  const admission = admissionOf(judged);
  const { outcome, fresh, claimed, counters } = await admit(instance, admission);
  if (fresh instanceof Error) throw unavailable(fresh, 'Key verification');
  if (outcome === 'STALE') return { fresh };
  judged.outcome = outcome;
  judged.standings.push(...windowStandings(windows, claimed), ...periodStandings(periods, counters, outcome));
  return verdictOf(judged, admission);
}
